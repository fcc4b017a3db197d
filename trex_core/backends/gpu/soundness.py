"""Tries each fast path against the plain kernels, once on each device, before it is trusted."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from trex_core.geometry import Geometry
from trex_core.spec.report import Finding

if TYPE_CHECKING:
    from trex_core.backends.gpu.backend import GpuBackend

Path = Literal["kernels", "graphs"]
VERDICTS: dict[tuple[str, Path, int], str | None] = {}
"""What is wrong with each path that has been tried, by device and run length."""
_TOLERANCE = 1e-3
_WORDS = {"kernels": "fast 3D kernels", "graphs": "replayed sweeps"}


def is_sound(backend: "GpuBackend", path: Path, run: int = 1) -> bool:
    key = backend.name, path, run
    if key not in VERDICTS:
        VERDICTS[key] = _fault(backend, path, run)
    if fault := VERDICTS[key]:
        message = (
            f"The {_WORDS[path]} {fault} on {backend.name}, so the plain ones were used, which are slower. "
            "Please report this."
        )
        finding = Finding(level="warning", code="plain_kernels", message=message)
        backend.findings = [*(other for other in backend.findings if other != finding), finding]
    return fault is None


def _fault(backend: "GpuBackend", path: Path, run: int) -> str | None:
    expected = _results(backend, path, run, False)
    try:
        actual = _results(backend, path, run, True)
    except MemoryError:
        raise
    except Exception as error:
        return f"failed ({type(error).__name__})"
    is_alike = all(
        np.abs(a - b).max() <= _TOLERANCE * np.abs(b).max() for a, b in zip(actual, expected, strict=True)
    )
    return None if is_alike else "gave wrong values"


def _results(backend: "GpuBackend", path: Path, run: int, is_fast: bool) -> list[np.ndarray]:
    from trex_core.backends.gpu.projector import GpuProjector

    # Voxels both taller and shorter than a row, all well within the detector.
    depth = {1: None, 4: 9, 8: 49}[run]
    geometry = Geometry.circular(
        beam="cone" if depth else "fan",
        angles_deg=np.array([10.0, 65.0, 200.0]),
        columns=19,
        rows=depth and 2 * depth,
        pixel_mm=2,
        pixel_height_mm=2,
        center_px=9.2,
        center_row_px=depth or 0,
        shape=(depth, 6, 7) if depth else (6, 7),
        voxel_mm=1,
        source_origin_mm=30,
        source_detector_mm=60,
    )
    projector = GpuProjector(backend, geometry, trusted={path} if is_fast else set())
    dice, views = np.random.default_rng(0), range(3)
    x, y = (
        backend.to_device(dice.random(shape, np.float32))
        for shape in (projector.volume_shape, projector.data_shape)
    )
    results = [backend.to_host(projector.forward(x)), backend.to_host(projector.backward(y))]
    projector.add_filtered(x, y, views)
    step = backend.to_device(np.full(projector.data_shape, 0.05, np.float32))
    for _ in range(2):
        results.append(backend.to_host(x))
        projector.sart_sweep(x, y, views, step, nonnegative=False)
    return [*results, backend.to_host(x)]
