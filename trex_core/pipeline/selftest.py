"""Tiny reconstructions that between them launch every kernel, compared with the CPU's."""

from typing import Any

import numpy as np

from trex_core.backends.devices import resolve_device
from trex_core.errors import DeviceError
from trex_core.pipeline.running import reconstruct
from trex_core.simulation import simulate

TOLERANCE = 1e-3
"""Largest difference over the largest value. Rounding stays far below it, and a faulty kernel far above."""
CHOICE = {"weight": 0.02, "character": "materials", "typical_value": 0.2, "nonnegative": True, "sweeps": 4}
METHODS: tuple[dict[str, Any], ...] = (
    {"name": "fbp"},
    {"name": "trex", "sweeps": 4},
    {"name": "cgls", "sweeps": 3},
    {"name": "os-mom", "sweeps": 2},
    # With its choice given, since rounding could tip the search.
    {"name": "auto", "chosen": CHOICE},
)
SCANS: tuple[dict[str, Any], ...] = (
    {"beam": "fan", "size": 37},
    {"beam": "cone", "size": 19, "slices": 11},
    {"beam": "parallel", "size": 13, "slices": 5, "lamino_deg": 30},
)
_AIR_PIXELS = 12


def self_test(device: str) -> None:
    """Raises a `DeviceError` unless tiny reconstructions on `device` match the CPU's. `cpu` passes."""
    name = resolve_device(device)
    if name != "cpu":
        compare_with_cpu(name)


def compare_with_cpu(device: str) -> None:
    for options in SCANS:
        sinogram, scanner = _scan_in_air(options)
        for method in METHODS:
            spec, what = scanner | {"method": method}, f"{method['name']} on a {options['beam']} beam"
            expected = reconstruct(sinogram, spec, device="cpu").volume
            try:
                actual = reconstruct(sinogram, spec, device=device).volume
            except DeviceError:
                raise
            except Exception as error:
                # CuPy reports a missing CUDA library or header with any of several built-in types.
                raise DeviceError(f"{device} failed its self-test, in {what}: {error}") from error
            difference = np.abs(actual - expected).max() / np.abs(expected).max()
            if not difference <= TOLERANCE:
                raise DeviceError(
                    f"{device} failed its self-test: {what} differs from the CPU's by {difference:.2g} of "
                    "the largest value; use the device cpu, and report this with the output of `trex doctor`"
                )


def _scan_in_air(options: dict[str, Any]) -> tuple[np.ndarray, dict[str, Any]]:
    """No voxel reaches the detector's edge, where rounding decides whether SART corrects it at all."""
    scan = simulate(views=13, **options)
    sinogram = np.pad(scan.sinogram, [(0, 0)] + [(_AIR_PIXELS, _AIR_PIXELS)] * (scan.sinogram.ndim - 1))
    geometry = {name: value for name, value in scan.spec["geometry"].items() if name != "center_row_px"}
    geometry["center_px"] = (sinogram.shape[-1] - 1) / 2
    return sinogram, scan.spec | {"geometry": geometry, "volume": scan.spec["volume"] | {"extend": False}}
