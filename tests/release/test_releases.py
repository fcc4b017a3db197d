"""What worked with a release goes on working. Each release has a folder here, made by `freeze.py`."""

import inspect
import json
import runpy
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import trex_core
from tests.release.surface import breaks, current_surface

HERE = Path(__file__).parent
# They gave rings and bright corners. A saved spec states both, and so keeps its volume.
CORRECTED_DEFAULTS = (
    "spec > preprocess > remove_rings: default was False",
    "spec > method > fbp > clear_corners: default was False",
)


def frozen(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.name}")


@frozen("surface.json")
def test_nothing_public_is_removed_or_narrowed(path):
    found = breaks(json.loads(path.read_text()), current_surface())
    assert [line for line in found if not line.startswith(CORRECTED_DEFAULTS)] == []


@frozen("program.py")
def test_a_program_written_against_the_release_runs(path):
    runpy.run_path(str(path), run_name="__main__")


@frozen("*.spec.json")
def test_a_saved_spec_gives_the_volume_that_it_gave(path):
    with np.load(path.with_name(path.name.replace(".spec.json", ".npz"))) as saved:
        spec, expected = json.loads(path.read_text()), saved["volume"]
        result = trex_core.reconstruct(saved["projections"], spec, weights=saved.get("weights"), device="cpu")
    assert result.volume.shape == expected.shape
    assert np.linalg.norm(result.volume - expected) < 1e-5 * np.linalg.norm(expected)


def test_the_version_in_a_spec_is_the_packages_and_a_first_spec_is_known_without_one():
    assert version("trex-ct") == trex_core.spec.VERSION
    for path in HERE.glob("*/*.spec.json"):
        assert trex_core.Spec.parse(json.loads(path.read_text())).first_resolved_by() == path.parent.name
    assert trex_core.Spec.parse(trex_core.simulate(size=16).spec).first_resolved_by() == version("trex-ct")


FIRST = json.loads((HERE / "0.1.0" / "surface.json").read_text())
JOB = "rest > GET /api/v1/jobs/{job_id} > 200 > application/json"


@pytest.mark.parametrize(
    ("path", "traits", "is_break"),
    [
        ("library > trex_core.Projector > voxel_mm", None, True),
        ("library > trex_client.Client > wait > on_event", None, True),
        ("library > trex_core.InputError", {"bases": ["TRexError"]}, True),
        ("library > trex_core.reconstruct > spec", {"position": 2}, True),
        ("library > trex_core.simulate > views", {"default": "60"}, True),
        ("library > trex_core.reconstruct > extra", {"required": True}, True),
        ("library > trex_core.reconstruct > extra", {"default": "None"}, False),
        ("command > trex > reconstruct > --output", {"flags": ["--output"]}, True),
        ("command > trex > reconstruct > --spec", {"required": True}, True),
        ("command > trex > users > revoke", None, True),
        ("environment > TREX_THREADS", None, True),
        ("spec > geometry > beam", {"choices": ["parallel", "cone"]}, True),
        ("spec > geometry > beam", {"choices": ["parallel", "fan", "cone", "other"]}, False),
        ("spec > geometry > center_px", {"takes": ["number"]}, True),
        ("spec > geometry > tilt_deg", {"maximum": 10}, True),
        ("spec > geometry > tilt_deg", {"maximum": 90}, False),
        ("spec > method > sart > alpha", {"takes": ["integer"]}, True),
        ("spec > method > other > alpha", {"required": True}, False),
        ("rest > POST /api/v1/jobs > body application/json > extra", {"required": True}, True),
        (f"{JOB} > state", None, True),
        (f"{JOB} > id", {"gives": ["null", "string"]}, True),
        (f"{JOB} > extra", {"always": True}, False),
    ],
)
def test_the_comparison_tells_breaks_from_additions(path, traits, is_break):
    changed = dict(FIRST)
    if traits is None:
        del changed[path]
    else:
        changed[path] = FIRST.get(path, {}) | traits
    assert [line.partition(": ")[0] for line in breaks(FIRST, changed)] == [path] * is_break


def test_a_real_change_of_the_code_is_noticed(monkeypatch):
    def narrowed(): ...

    signature = inspect.signature(trex_core.reconstruct)
    narrowed.__signature__ = signature.replace(
        parameters=[argument for argument in signature.parameters.values() if argument.name != "initial"]
    )
    monkeypatch.setitem(vars(trex_core), "reconstruct", narrowed)
    assert "library > trex_core.reconstruct > initial: is gone" in breaks(FIRST, current_surface())
