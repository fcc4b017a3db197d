import json
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

from tests.scans.made import phantom, project
from trex_cli.main import main
from trex_core.simulation import rasterize

SINOGRAM, GEOMETRY, SECTION = project("fan", 64, 120, shift=2.3)
TRUTH = rasterize(phantom(0.9 * 3.2), GEOMETRY)
SPEC = {"geometry": SECTION, "volume": {"shape": [64, 64]}, "method": {"name": "fbp"}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("scan.npy", SINOGRAM)
    np.save("truth.npy", TRUTH)
    (tmp_path / "spec.json").write_text(json.dumps(SPEC), "utf-16")
    return tmp_path


def trex(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_reconstruct_shows_its_guesses_and_can_be_repeated():
    first = trex("reconstruct scan.npy --spec spec.json --reference truth.npy -o a.npy")
    snr = 10 * np.log10(np.sum(TRUTH**2) / np.sum((np.load("a.npy") - TRUTH) ** 2))
    assert snr > 20
    assert f"SNR {snr:.2f} dB" in first.stdout
    assert "guess: geometry.center_px = 34.3" in first.stderr
    again = trex("reconstruct scan.npy --spec a.npy.spec.json -o b.tif")
    assert "guess" not in again.stderr
    np.testing.assert_array_equal(tifffile.imread("b.tif"), np.load("a.npy"))
    assert trex("reconstruct scan.npy --spec spec.json -o c.tif --16-bit").exit_code == 0
    assert tifffile.imread("c.tif").dtype == np.uint16


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.npy -o v.npy", "absent.npy does not exist"),
        ("scan.npy -o v.npy", "geometry.angles_deg"),
        ("truth.npy --spec spec.json -o v.npy", "120 angles"),
        ("spec.json -o v.npy", "no projections"),
        ("scan.npy --spec absent.json -o v.npy", "absent.json"),
        ("scan.npy --spec scan.npy -o v.npy", "not valid JSON"),
        ("scan.npy --spec spec.json --reference scan.npy -o v.npy", "reference"),
        ("scan.npy --spec spec.json --device cuda:9 -o v.npy", "cuda"),
        ("scan.npy --spec spec.json -o v.jpg", "no format"),
        ("scan.npy --spec spec.json -o absent/v.npy", "absent does not exist"),
        ("scan.npy --spec spec.json -o scan.npy", "also an input"),
    ],
)
def test_bad_input_is_one_line_and_leaves_nothing(folder, arguments, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = trex(f"reconstruct {arguments}")
    (line,) = result.output.splitlines()
    assert result.exit_code == 1
    assert cause.lower() in line.lower()
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_inspect():
    ready = trex("inspect scan.npy --spec spec.json").stdout
    assert "120 views × 65 columns" in ready
    assert "MB of memory" in ready
    lacking = trex("inspect scan.npy")
    assert lacking.exit_code == 0
    assert "missing: geometry.angles_deg" in lacking.stdout
    faulty = trex("inspect truth.npy --spec spec.json --json")
    assert faulty.exit_code == 1
    assert "geometry.angles_deg" in [
        finding.get("field") for finding in json.loads(faulty.stdout)["findings"]
    ]


def test_centers_are_truest_at_the_true_one():
    assert (
        "30.3, 32.3, 34.3, 36.3"
        in trex("centers scan.npy --spec spec.json --around 33.3 --step 2 --count 4 -o c.npy").stdout
    )
    assert np.argmin(((np.load("c.npy") - TRUTH) ** 2).sum(axis=(1, 2))) == 2
    trex("centers scan.npy --spec spec.json --count 4 -o c.png")
    with Image.open("c.png") as sheet:
        assert sheet.size == (512, 512)


def test_centers_of_a_row(folder):
    stack, _, section = project(rows=12)
    np.save("stack.npy", stack)
    (folder / "spec.json").write_text(json.dumps({"geometry": section, "method": {"name": "fbp"}}))
    trex("reconstruct stack.npy --spec spec.json -o v.npy")
    trex("centers stack.npy --spec spec.json --row 9 --count 1 -o c.npy")
    np.testing.assert_allclose(np.load("c.npy")[0], np.load("v.npy")[9], atol=1e-4)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_an_interrupt_leaves_nothing(folder, number):
    termios = pytest.importorskip("termios")
    (folder / "spec.json").write_text(json.dumps(SPEC | {"method": {"name": "sart", "sweeps": 100_000}}))
    before = set(folder.iterdir())
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    command = [
        sys.executable,
        "-m",
        "trex_cli",
        "reconstruct",
        "scan.npy",
        "--spec",
        "spec.json",
        "-o",
        "v.h5",
    ]
    with subprocess.Popen(command, stderr=terminal) as process:
        shown = b""
        while b"sweep" not in shown and process.poll() is None:
            shown += os.read(screen, 4096) if select.select([screen], [], [], 0.2)[0] else b""
        process.send_signal(number)
    os.close(terminal)
    os.close(screen)
    assert b"%|" in shown
    assert process.returncode != 0
    assert set(folder.iterdir()) == before
