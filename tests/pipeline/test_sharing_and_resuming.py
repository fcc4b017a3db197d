"""A cut job gives the same bits on any workers, and after any interruption."""

import errno
import json
import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import trex_core
from tests.service.harness import until
from trex_core import InputError
from trex_core.io.writers.raw_voxels import RawVoxels

SCAN = trex_core.simulate("grains", beam="cone", size=32, slices=48, views=12)
SPEC = SCAN.spec | {"cuts": {"slab_slices": [16, 16], "rounds": 2}}
GIVEN = {"weights": SCAN.weights, "reference": SCAN.reference}


@pytest.fixture(scope="module")
def expected():
    return trex_core.reconstruct(SCAN.sinogram, SPEC, **GIVEN)


def check_same(result, expected):
    np.testing.assert_array_equal(result.volume, expected.volume)
    assert (result.spec, result.snr_db) == (expected.spec, expected.snr_db)
    assert len(result.history) == len(expected.history)


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_any_executor_gives_the_same_bits(expected, kind, tmp_path):
    spawning = multiprocessing.get_context("spawn")
    seen = []
    with ThreadPoolExecutor(3) if kind == "threads" else ProcessPoolExecutor(2, spawning) as executor:
        options = {"executor": executor, "scratch": tmp_path, "on_progress": seen.append}
        check_same(trex_core.reconstruct(SCAN.sinogram, SPEC, **GIVEN, **options), expected)
    assert seen[-1].fraction == 1
    np.testing.assert_array_equal(seen[-1].preview(), expected.volume[24])
    assert not list(tmp_path.iterdir())


def test_an_executor_takes_a_job_that_is_not_cut_and_passes_on_its_errors():
    fan = trex_core.simulate(size=32, views=12)
    with ThreadPoolExecutor(1) as executor:
        result = trex_core.reconstruct(fan.sinogram, fan.spec, executor=executor)
        np.testing.assert_array_equal(result.volume, trex_core.reconstruct(fan.sinogram, fan.spec).volume)
        with pytest.raises(trex_core.DivergenceError):
            trex_core.reconstruct(
                fan.sinogram, fan.spec | {"method": {"name": "sart", "alpha": 5}}, executor=executor
            )


def command(folder, *more):
    scan, reference, spec = folder / "scan.npz", folder / "reference.npy", folder / "spec.json"
    if not scan.exists():
        SCAN.save(folder)
        spec.write_text(json.dumps(SPEC))
    options = ["--spec", spec, "--reference", reference, "-o", folder / "v.npy", *more]
    return [sys.executable, "-m", "trex_cli", "reconstruct", scan, *options]


def test_the_command_line_runs_on_a_dask_cluster(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        done = subprocess.run(
            command(tmp_path, "--scheduler", cluster.scheduler_address), capture_output=True
        )
        assert done.returncode == 0, done.stderr
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    np.testing.assert_array_equal(np.load(tmp_path / "v.npy"), expected.volume)


def test_a_killed_command_resumes(expected, tmp_path):
    with subprocess.Popen(command(tmp_path), stderr=subprocess.DEVNULL) as process:
        kept = until(lambda: list(tmp_path.glob(".*.trex-work/4.json")), pause=0.002)[0]
        process.send_signal(19)
        second = subprocess.run(command(tmp_path), capture_output=True, text=True)
        process.kill()
    assert "another run is writing the same output" in second.stderr
    assert kept.exists()
    resumed = subprocess.run(command(tmp_path), capture_output=True, text=True)
    assert "resuming from" in resumed.stderr
    np.testing.assert_array_equal(np.load(tmp_path / "v.npy"), expected.volume)
    assert not list(tmp_path.glob(".*"))


def interrupt_after(fraction):
    def watch(progress):
        if progress.fraction > fraction:
            raise KeyboardInterrupt

    return watch


@pytest.mark.parametrize("name", [None, "v.npy", "v.zarr"])
def test_an_interrupted_call_resumes_where_it_was(expected, name, tmp_path):
    options, seen = {"scratch": tmp_path, "out": name and tmp_path / name, **GIVEN}, []
    with pytest.raises(KeyboardInterrupt):
        trex_core.reconstruct(SCAN.sinogram, SPEC, on_progress=interrupt_after(0.93), **options)
    check_same(trex_core.reconstruct(SCAN.sinogram, SPEC, on_progress=seen.append, **options), expected)
    assert seen[0].fraction > 0.8
    assert [path.name for path in tmp_path.iterdir()] == [name] * bool(name)


def test_work_on_other_data_is_not_resumed(tmp_path):
    options = {"scratch": tmp_path, "out": tmp_path / "v.npy"}
    with pytest.raises(KeyboardInterrupt):
        trex_core.reconstruct(SCAN.sinogram, SPEC, on_progress=interrupt_after(0.93), **options)
    other = np.ascontiguousarray(SCAN.sinogram[:, ::-1])
    result = trex_core.reconstruct(other, SPEC, **options)
    np.testing.assert_array_equal(result.volume, trex_core.reconstruct(other, SPEC).volume)


def test_too_little_scratch_disk_is_refused_before_the_start(monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**5)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"needs .* of scratch disk, but .* has 100 kB"):
        trex_core.reconstruct(SCAN.sinogram, SPEC, scratch=tmp_path, on_progress=pytest.fail)
    assert not list(tmp_path.iterdir())


def test_a_full_disk_loses_no_finished_slab(expected, monkeypatch, tmp_path):
    options, seen, write = {"scratch": tmp_path, "out": tmp_path / "v.npy", **GIVEN}, [], RawVoxels.write

    def write_until_full(self, start, *more):
        if start >= 40:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(self, start, *more)

    with monkeypatch.context() as patch:
        patch.setattr(RawVoxels, "write", write_until_full)
        with pytest.raises(OSError, match="the disk is full"):
            trex_core.reconstruct(SCAN.sinogram, SPEC, **options)
    check_same(trex_core.reconstruct(SCAN.sinogram, SPEC, on_progress=seen.append, **options), expected)
    assert seen[0].fraction > 0.8
