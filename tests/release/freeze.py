"""Freezes the installed release into a folder beside this file: `python tests/release/freeze.py`.

Run it once, with the Python of that release, and commit the folder. Never edit it afterwards.
"""

import json
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
from surface import current_surface

import trex_core

_FAN = {"beam": "fan", "size": 32, "views": 20}
_CONE = {"beam": "cone", "size": 16, "slices": 8, "views": 12}
_GUESSED_CENTER = {"center_px": "auto"}
# Name: the arguments of `simulate`, and what the spec adds to the simulation's own.
CASES = {
    "fan-auto": (_FAN, {}),
    "fan-trex": (_FAN, {"method": {"name": "trex", "sweeps": 6}}),
    "fan-os-mom": (_FAN, {"method": {"name": "os-mom", "sweeps": 4}}),
    "fan-admm-pcg": (_FAN, {"method": {"name": "admm-pcg", "sweeps": 4}}),
    "fan-short-fbp": (_FAN | {"views": 40, "arc_deg": 230}, {"method": {"name": "fbp"}}),
    "parallel-cgls": (
        _FAN | {"beam": "parallel"},
        {"method": {"name": "cgls", "sweeps": 4}, "geometry": _GUESSED_CENTER, "views": {"step": 2}},
    ),
    "cone-auto": (_CONE, {}),
    "cone-sart": (
        _CONE,
        {"method": {"name": "sart", "sweeps": 3}, "volume": {"slices": {"start": 2, "stop": 6}}},
    ),
    "cone-cut-auto": (_CONE | {"slices": 40}, {"cuts": {"slab_slices": [16], "rounds": 2}}),
    "cone-helix-sart": (
        _CONE | {"views": 40, "helix_mm_per_turn": 0.5},
        {"method": {"name": "sart", "sweeps": 3}},
    ),
    "cone-lamino-fbp": (_CONE | {"views": 40, "lamino_deg": 30}, {"method": {"name": "fbp"}}),
    "fan-pdhg": (_FAN, {"method": {"name": "pdhg", "sweeps": 6}}),
    "fan-corrected-fbp": (
        _FAN | {"size": 48, "views": 72},
        {
            "preprocess": {"level_air": True, "remove_rings": True, "beam_hardening": [1, 0.1]},
            "geometry": {"flip_columns": True},
            "method": {"name": "fbp"},
        },
    ),
    "cone-counts-fdk": (
        _CONE | {"size": 24, "views": 60},
        {
            "input": {"kind": "counts"},
            "preprocess": {"remove_rings": True, "bin": 2, "skip_views": [3]},
            "geometry": {"tilt_deg": 1.5},
            "volume": {"shape": None, "voxel_mm": None},
            "method": {"name": "fbp"},
        },
    ),
}


def freeze(folder):
    folder.mkdir(exist_ok=True)
    if (folder / "surface.json").exists():
        sys.exit(f"{folder} is frozen already; raise the version first")
    lines = [f"{json.dumps(path)}: {json.dumps(traits)}" for path, traits in current_surface().items()]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, (arguments, changes) in CASES.items():
        scan = trex_core.simulate("grains", **arguments)
        spec = {key: scan.spec.get(key, {}) | changes.get(key, {}) for key in scan.spec | changes}
        arrays = {"projections": scan.sinogram, "weights": scan.weights}
        if spec["input"]["kind"] == "counts":
            arrays = {"projections": (scan.weights / 2).astype(np.uint16)}
            arrays["projections"][:, 5, 9] = 0
        result = trex_core.reconstruct(
            arrays["projections"], spec, weights=arrays.get("weights"), device="cpu"
        )
        np.savez_compressed(folder / f"{name}.npz", volume=result.volume, **arrays)
        (folder / f"{name}.spec.json").write_text(json.dumps(result.spec.to_dict()) + "\n")


if __name__ == "__main__":
    freeze(Path(__file__).parent / version("trex-ct"))
