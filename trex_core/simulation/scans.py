"""Whole simulated scans, ready to reconstruct or to save."""

import json
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.simulation.measure import add_noise, line_integrals, rasterize
from trex_core.simulation.phantoms import Ellipsoid, make_phantom
from trex_core.spec import Spec
from trex_core.spec.geometry import Beam

FILE_NAMES = ("scan.npz", "reference.npy", "spec.json")
# The source is this many volume widths from the axis, and the detector as far again.
_SOURCE_DISTANCE = 3
_MAGNIFICATION = 2
_MOST_VALUES = 2**31


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A simulated scan with its truth."""

    sinogram: np.ndarray = field(repr=False)
    """Line integrals as [view, row, column], or [view, column]."""
    weights: np.ndarray | None = field(repr=False)
    """The transmitted counts; None without noise."""
    reference: np.ndarray = field(repr=False)
    """The phantom on the grid, in 1/mm."""
    spec: dict[str, Any]
    """The input, geometry and volume sections."""

    def save(self, folder: str | Path) -> tuple[Path, Path, Path]:
        """Write `scan.npz`, `reference.npy` and `spec.json` into `folder`, and return their paths."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        scan, reference, spec = (Path(folder, name) for name in FILE_NAMES)
        weights: dict[str, Any] = {} if self.weights is None else {"weights": self.weights}
        np.savez(scan, sinogram=self.sinogram, **weights)
        np.save(reference, self.reference)
        spec.write_text(json.dumps(self.spec, indent=2) + "\n")
        return scan, reference, spec


def make_geometry(
    beam: Beam = "fan",
    size: int = 256,
    views: int = 30,
    *,
    slices: int | None = None,
    voxel_mm: float = 0.1,
    arc_deg: float | None = None,
) -> Geometry:
    """A centred scanner whose detector sees the whole of the cylinder inscribed in the grid."""
    if beam not in get_args(Beam):
        raise InputError(f"there is no beam {beam!r}; use one of {', '.join(get_args(Beam))}")
    if beam == "fan" and slices is not None:
        raise InputError("a fan beam has no slices; leave them out, or use the cone or parallel beam")
    if beam == "cone" and slices is None:
        slices = size
    for name, count in {"size": size, "views": views, "slices": 1 if slices is None else slices}.items():
        _check_whole(name, count, least=1)
    if max(size, views) * size * (slices or 1) > _MOST_VALUES:
        raise InputError(
            f"the scan would have more than {_MOST_VALUES:,} values; lower size, slices or views"
        )
    if not 1e-9 <= voxel_mm <= 1e6:
        raise InputError(f"voxel_mm is {voxel_mm:g}, but must be from 1e-9 to 1e6")
    if arc_deg is None:
        arc_deg = 180 if beam == "parallel" else 360
    if not 0 < abs(arc_deg) <= 360:
        raise InputError(f"arc_deg is {arc_deg:g}, but must be from -360 to 360, and not 0")

    columns, rows, pixel_mm = size, slices, voxel_mm
    source_origin_mm = source_detector_mm = math.inf
    if beam != "parallel":
        source_origin_mm = _SOURCE_DISTANCE * size * voxel_mm
        source_detector_mm, pixel_mm = _MAGNIFICATION * source_origin_mm, _MAGNIFICATION * voxel_mm
        nearness = 1 / (2 * _SOURCE_DISTANCE)
        columns = math.ceil(size / math.sqrt(1 - nearness**2))
        rows = None if slices is None else math.ceil(slices / (1 - nearness))
    return Geometry.circular(
        beam=beam,
        angles_deg=np.arange(views) * (arc_deg / views),
        columns=columns,
        pixel_mm=pixel_mm,
        center_px=(columns - 1) / 2,
        shape=(size, size) if slices is None else (slices, size, size),
        voxel_mm=voxel_mm,
        rows=rows,
        pixel_height_mm=math.nan if rows is None else pixel_mm,
        center_row_px=math.nan if rows is None else (rows - 1) / 2,
        source_origin_mm=source_origin_mm,
        source_detector_mm=source_detector_mm,
    )


def simulate(
    phantom: str | Sequence[Ellipsoid] = "shepp-logan",
    *,
    beam: Beam = "fan",
    size: int = 256,
    slices: int | None = None,
    views: int = 30,
    arc_deg: float | None = None,
    voxel_mm: float = 0.1,
    photons: float | None = 1e5,
    seed: int = 0,
    helix_mm_per_turn: float = 0,
    lamino_deg: float = 0,
    detector: Literal["flat", "curved"] = "flat",
) -> Simulation:
    """Scan `phantom`, which is `shepp-logan`, `grains` or a list of ellipsoids.

    The grid has `size` voxels along x and y. `photons` is the count per pixel in air; None gives no noise.
    `seed` sets the noise and the layout of the grains. A helix has as many turns as the volume needs, unless
    `arc_deg` is given, and `views` in all.
    """
    is_bent = bool(helix_mm_per_turn or lamino_deg)
    geometry = make_geometry(
        beam, size, views, slices=slices, voxel_mm=voxel_mm, arc_deg=360 if is_bent else arc_deg
    )
    spec = _spec(geometry)
    if is_bent or detector != "flat":
        geometry = _on_a_path(geometry, spec, arc_deg, helix_mm_per_turn, lamino_deg, detector)
    _check_whole("seed", seed, least=0)
    if isinstance(phantom, str):
        phantom = make_phantom(phantom, size * voxel_mm / 2, seed=seed)
    sinogram, weights = line_integrals(phantom, geometry, oversample=2), None
    if photons is not None:
        sinogram, weights = add_noise(sinogram, photons, seed)
    reference = rasterize(phantom, geometry)
    return Simulation(sinogram=sinogram, weights=weights, reference=reference, spec=spec)


def _on_a_path(
    circle: Geometry,
    spec: dict[str, Any],
    arc_deg: float | None,
    rise_mm: float,
    climb_deg: float,
    detector: str,
) -> Geometry:
    """Adds the path to `spec`, and gives the detector the rows that it needs."""
    fields = {
        "helix_mm_per_turn": rise_mm,
        "lamino_deg": climb_deg,
        "detector": detector if detector != "flat" else None,
    }
    spec["geometry"] |= {name: value for name, value in fields.items() if value}
    Spec.parse(spec)
    shape = list(circle.projections_shape)
    if circle.rows and (rise_mm or climb_deg):
        climb, (depth, _, width) = math.radians(climb_deg), circle.shape
        covered = 1.3 * abs(rise_mm) / circle.voxel_mm if rise_mm else depth * math.cos(climb)
        shape[1] = min(
            math.ceil((covered + width * abs(math.sin(climb))) * circle.rows / depth), 4 * max(depth, width)
        )
        turns = depth * circle.voxel_mm / abs(rise_mm) + 1 if rise_mm else 1
        spec["geometry"]["angles_deg"]["step"] = float(f"{(arc_deg or 360 * turns) / circle.view_count:.12g}")
    return Geometry.from_spec(spec, shape)


def write_sample(folder: str | Path) -> tuple[Path, Path, Path]:
    """Save a small few-view scan for a first try. Returns the paths of the scan, reference and spec."""
    return simulate("grains", size=256, views=31).save(folder)


def _check_whole(name: str, value: Any, least: int) -> None:
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}, but must be a whole number from {least} up")


def _spec(geometry: Geometry) -> dict[str, Any]:
    step = float(geometry.angles_deg[1]) if geometry.view_count > 1 else 1.0
    names = ["pixel_mm", "center_px"]
    if geometry.has_point_source:
        names += ["source_origin_mm", "source_detector_mm"]
    return {
        "input": {"kind": "line_integrals"},
        "geometry": {
            "beam": geometry.circle.beam,
            "angles_deg": {"start": 0, "step": step},
            **{name: float(f"{getattr(geometry.circle, name):.15g}") for name in names},
        },
        "volume": {"shape": [int(size) for size in geometry.shape], "voxel_mm": float(geometry.voxel_mm)},
    }
