"""The package in examples/plugin, found through its entry points as if it were installed."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import trex_core

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "plugin"
SCAN = trex_core.simulate("grains", beam="parallel", size=48, views=40)


@pytest.fixture
def site(tmp_path):
    shutil.copytree(EXAMPLE / "trex_example", tmp_path / "trex_example")
    groups = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    lines = [
        f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in entries.items())
        for group, entries in groups.items()
    ]
    (info := tmp_path / "trex_example_plugin-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: trex-example-plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("\n".join(lines))
    header = {"degrees": [4.5 * n for n in range(40)], "columns": 48, "pixel_mm": 0.1, "axis_column": 23.5}
    (tmp_path / "scan.sino").write_bytes(json.dumps(header).encode() + b"\n" + SCAN.sinogram.tobytes())
    return tmp_path


def python(site, *arguments):
    environment = os.environ | {"PYTHONPATH": str(site)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def reconstruct(site, method):
    (site / "spec.json").write_text(json.dumps({"method": method}))
    options = ["--spec", site / "spec.json", "-o", site / "v.npy"]
    return python(site, "-m", "trex_cli", "reconstruct", site / "scan.sino", *options)


@pytest.mark.parametrize("method", [{"name": "landweber", "sweeps": 100}, {"name": "trex", "prior": "huber"}])
def test_the_command_line_reads_its_format_and_runs_its_method_and_prior(site, method):
    done = reconstruct(site, method)
    assert done.returncode == 0, done.stderr
    assert np.linalg.norm(np.load(site / "v.npy") - SCAN.reference) < 0.15 * np.linalg.norm(SCAN.reference)


def test_the_schema_that_the_dashboard_is_built_from_has_them_and_loads_no_kernel(site):
    program = "import sys, trex_api.app, trex_core\n"
    program += "print(trex_core.Spec.model_json_schema(), 'numba' in sys.modules)"
    printed = python(site, "-c", program).stdout
    assert "'landweber'" in printed and "'huber'" in printed
    assert printed.endswith("False\n")


def test_its_method_takes_the_tests_of_every_method(site):
    done = python(
        site,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "tests/methods/test_every_method.py",
        "-k",
        "landweber",
    )
    assert done.returncode == 0, done.stdout


def test_a_broken_plugin_is_named_and_stops_nothing_else(site):
    (site / "trex_example" / "landweber.py").write_text("import a_missing_library")
    assert "did not load: ModuleNotFoundError" in reconstruct(site, {"name": "landweber"}).stderr
    assert reconstruct(site, {"name": "fbp"}).returncode == 0
    assert "'landweber' (trex.methods) did not load" in python(site, "-m", "trex_cli", "doctor").stdout


def test_what_a_format_says_is_used_or_reported(monkeypatch, site):
    monkeypatch.syspath_prepend(site)
    from trex_example import sino

    def with_more(**metadata):
        def read(files):
            raw = sino.read(files)
            raw.learn("its header", **metadata)
            return raw

        module = type("Format", (), {"detect": sino.detect, "read": read})
        monkeypatch.setattr("trex_core.io.discovery.formats", lambda: {"sino": module})
        return trex_core.inspect(site / "scan.sino")

    report = with_more(source_origin_mm=90.0)
    assert [(v.value, v.source) for v in report.values if v.field == "geometry.center_px"] == [(23.5, "file")]
    assert [f.field for f in report.findings if f.code == "unused"] == ["geometry.source_origin_mm"]
    assert "run the same way" in with_more(vectors_mm=np.ones((40, 12))).errors[0].message
