"""Tiny reconstructions that between them launch every kernel, compared with the CPU's."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from trex_core.backends.devices import open_backend, resolve_device
from trex_core.errors import DeviceError
from trex_core.methods.fbp.fourier import FourierSlices
from trex_core.methods.fbp.options import FbpSpec
from trex_core.pipeline.running import reconstruct
from trex_core.simulation import make_geometry, simulate
from trex_core.spec.report import Finding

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


def self_test(device: str) -> list[str]:
    """Raises a `DeviceError` unless tiny reconstructions on `device` match the CPU's. `cpu` passes.

    Returns what is wrong with fast paths, in whose place the plain ones have passed.
    """
    name = resolve_device(device)
    return [] if name == "cpu" else compare_with_cpu(name)


def compare_with_cpu(device: str) -> list[str]:
    notes: list[str] = []
    for what, compute in _trials():
        expected, _ = compute("cpu")
        try:
            actual, findings = compute(device)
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
        notes += [finding.message for finding in findings if finding.code == "plain_kernels"]
    return list(dict.fromkeys(notes))


def _trials() -> Iterator[tuple[str, Callable[[str], tuple[np.ndarray, Sequence[Finding]]]]]:
    for options in SCANS:
        sinogram, scanner = _scan_in_air(options)
        for method in METHODS:
            yield (
                f"{method['name']} on a {options['beam']} beam",
                partial(_solve, sinogram, scanner | {"method": method}),
            )
    sinogram, scanner = _scan_in_air({"beam": "cone", "size": 9, "slices": 49})
    yield (
        "sart on a tall volume",
        partial(_solve, sinogram, scanner | {"method": {"name": "sart", "sweeps": 1}}),
    )
    as_counts = {"input": {"kind": "counts"}, "preprocess": {"air_counts": 60_000}, "method": {"name": "fbp"}}
    yield (
        "fbp from counts",
        partial(_solve, (60_000 * np.exp(-sinogram)).astype(np.uint16), scanner | as_counts),
    )
    yield "the Fourier path", _by_fourier


def _solve(rays: np.ndarray, spec: dict[str, Any], device: str) -> tuple[np.ndarray, Sequence[Finding]]:
    result = reconstruct(rays, spec, device=device)
    return result.volume, result.findings


def _by_fourier(device: str) -> tuple[np.ndarray, Sequence[Finding]]:
    """The method itself takes that path only for large scans."""
    geometry = make_geometry("parallel", 21, 13)
    rays = np.random.default_rng(0).random(geometry.projections_shape, np.float32)
    with open_backend(device) as backend:
        image = backend.xp.zeros(geometry.shape, np.float32)
        FourierSlices(backend, geometry, FbpSpec(), None).reconstruct(backend.to_device(rays), image)
        return backend.to_host(image), ()


def _scan_in_air(options: dict[str, Any]) -> tuple[np.ndarray, dict[str, Any]]:
    """No voxel reaches the detector's edge, where rounding decides whether SART corrects it at all."""
    scan = simulate(views=13, **options)
    sinogram = np.pad(scan.sinogram, [(0, 0)] + [(_AIR_PIXELS, _AIR_PIXELS)] * (scan.sinogram.ndim - 1))
    geometry = {name: value for name, value in scan.spec["geometry"].items() if name != "center_row_px"}
    geometry["center_px"] = (sinogram.shape[-1] - 1) / 2
    return sinogram, scan.spec | {"geometry": geometry, "volume": scan.spec["volume"] | {"extend": False}}
