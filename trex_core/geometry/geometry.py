"""A fully known scan geometry with its voxel grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, TypedDict, Unpack

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry import paths
from trex_core.geometry.grid import Grid
from trex_core.geometry.orbit import Orbit
from trex_core.geometry.views import Detector, Views
from trex_core.geometry.visibility import Rays, rays_seeing
from trex_core.spec import Spec
from trex_core.spec.geometry import Beam
from trex_core.spec.report import Finding


class CircleFields(TypedDict, total=False):
    """Those of `Grid`, `Detector` and `Orbit` together."""

    shape: tuple[int, ...]
    voxel_mm: float
    center_mm: tuple[float, float, float]
    columns: int
    rows: int | None
    beam: Beam
    angles_deg: np.ndarray
    pixel_mm: float
    center_px: float
    pixel_height_mm: float
    center_row_px: float
    source_origin_mm: float
    source_detector_mm: float


@dataclass(frozen=True, eq=False, repr=False)
class Geometry:
    """Where the voxels are, and the source and the detector in each view. It holds no data.

    Make one with `Geometry.from_spec`. Two are equal if their grids, detectors and vectors are.
    """

    grid: Grid
    detector: Detector
    views: Views
    orbit: Orbit | None = None
    """The circle that the views lie on, if they do."""
    findings: tuple[Finding, ...] = ()
    """What `from_spec` guessed, or has doubts about."""

    def __post_init__(self) -> None:
        if len(self.shape) != (3 if self.is_3d else 2):
            wanted = "[z, y, x], as the scan has rows" if self.is_3d else "[y, x], as the scan is one slice"
            raise InputError(f"is {list(self.shape)}, but must be {wanted}", "volume.shape")
        if self.orbit:
            self.orbit.check(self.grid, self.detector)

    @classmethod
    def from_spec(cls, spec: Spec | Mapping[str, Any] | None, projections_shape: Sequence[int]) -> "Geometry":
        """The geometry that `reconstruct` would use for projections of this shape, the whole scan's.

        With no data to find it from, a centre of `auto` is the middle of the detector.
        """
        from trex_core.geometry.without_data import geometry_from_spec

        return geometry_from_spec(Spec.parse(spec), projections_shape)

    @property
    def vectors_mm(self) -> np.ndarray:
        """[view, 12]: the source (or the rays' direction), the detector's centre, and the steps to the
        next column and the next row, each as (x, y, z).
        """
        return self.views.vectors_mm

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the volume."""
        return self.grid.shape

    @property
    def voxel_mm(self) -> float:
        return self.grid.voxel_mm

    @property
    def projections_shape(self) -> tuple[int, ...]:
        count = self.view_count
        return (count, self.columns) if self.rows is None else (count, self.rows, self.columns)

    def project(self, points_mm: Any) -> np.ndarray:
        """Where points [..., (x, y, z)] land in each view, as [view, ..., (row, column)] from pixel 0."""
        points = np.asarray(points_mm, np.float64)
        if points.shape[-1:] != (3,):
            raise InputError(f"the points have the shape {points.shape}, but each must be (x, y, z)")
        middle = (np.array([self.rows or 1, self.columns]) - 1) / 2
        landed = self.views.project(points.reshape(-1, 3)) + middle
        if self.detector.is_curved:
            orbit = self.nearest
            fan = orbit.fan_angles(landed[..., 1].ravel()).reshape(landed.shape[:2])
            if self.is_3d:
                landed[..., 0] = orbit.center_row_px + (landed[..., 0] - orbit.center_row_px) * np.cos(fan)
            landed[..., 1] = orbit.center_px + fan * orbit.source_detector_mm / orbit.pixel_mm
        return landed.reshape(self.view_count, *points.shape[:-1], 2)

    def rays_seeing(self, box: tuple[slice, ...] | None = None) -> Rays:
        """The views, rows and columns that hold every ray through `volume[box]`, or the whole volume."""
        if box is None:
            return rays_seeing(self)
        whole = (*box, *[slice(None)] * (len(self.shape) - len(box)))
        spans = [range(size)[part] for size, part in zip(self.shape, whole, strict=False)]
        if len(whole) != len(self.shape) or not all(len(span) and span.step == 1 for span in spans):
            raise InputError(f"the box must be slices without steps that hold voxels of {self.shape}")
        return rays_seeing(self.with_grid(self.grid.part(tuple(slice(s.start, s.stop) for s in spans))))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Geometry) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return self.grid, self.detector, self.has_point_source, self.vectors_mm.tobytes()

    def __repr__(self) -> str:
        path = f"{self.orbit.beam} beam" if self.orbit else f"{self.views.path.kind} path"
        pixels, voxels = (" × ".join(map(str, shape)) for shape in (self.projections_shape[1:], self.shape))
        grid = f"{voxels} voxels of {self.voxel_mm:.6g} mm"
        return f"Geometry({path}, {self.view_count} views of {pixels}, {grid})"

    # What follows is internal.

    @classmethod
    def circular(cls, **given: Unpack[CircleFields]) -> Self:
        values: dict[str, Any] = dict(given)
        grid, detector = (
            kind(**{field.name: values.pop(field.name) for field in fields(kind) if field.name in values})
            for kind in (Grid, Detector)
        )
        assert isinstance(grid, Grid) and isinstance(detector, Detector)
        orbit = Orbit(**values)
        return cls(grid, detector, orbit.views(detector), orbit)

    @classmethod
    def of_views(cls, grid: Grid, detector: Detector, views: Views) -> Self:
        """For a whole scan, whose path is found from its vectors."""
        views = paths.classified(views, detector)
        return cls(grid, detector, views, paths.exact_orbit(views, detector))

    def changed(self, **changes: Unpack[CircleFields]) -> Self:
        """Off a circle, only the grid can be."""
        if changes.keys() <= vars(self.grid).keys():
            given: dict[str, Any] = dict(changes)
            return self.with_grid(replace(self.grid, **given))
        values: dict[str, Any] = {**vars(self.grid), **vars(self.detector), **vars(self.circle), **changes}
        return self.circular(**values)

    @cached_property
    def nearest(self) -> Orbit:
        """The circle that the views come nearest to."""
        return self.orbit or paths.nearest_orbit(self.views, self.detector)

    @property
    def is_round(self) -> bool:
        """Whether the path is a circle, or so nearly one that a few rows see only a few slices."""
        return self.views.path.kind == "round"

    @property
    def is_steep(self) -> bool:
        """Whether a ray may cross all slices, so that the data cannot tell how tall the object is."""
        return self.views.path.kind in ("lamino", "free")

    @property
    def circle(self) -> Orbit:
        """For code that works on no other path."""
        if self.orbit is None:
            raise InputError("this needs views on a circle about the z axis")
        return self.orbit

    @property
    def columns(self) -> int:
        return self.detector.columns

    @property
    def rows(self) -> int | None:
        return self.detector.rows

    @property
    def view_count(self) -> int:
        return len(self.views)

    @property
    def is_3d(self) -> bool:
        return self.rows is not None

    @property
    def has_point_source(self) -> bool:
        return self.views.has_point_source

    @property
    def angles_deg(self) -> np.ndarray:
        """The direction of each view about the z axis."""
        return self.nearest.angles_deg

    @property
    def pixel_at_origin_mm(self) -> float:
        """The width of a pixel, scaled down to the origin's distance from the source."""
        return self.nearest.pixel_mm / self.nearest.magnification

    def with_grid(self, grid: Grid) -> Self:
        return replace(self, grid=grid)

    def with_slices(self, start: int, stop: int) -> Self:
        return self.with_grid(self.grid.with_slices(start, stop))

    def with_views(self, views: slice | np.ndarray) -> Self:
        orbit = self.orbit and replace(self.orbit, angles_deg=self.orbit.angles_deg[views])
        return replace(self, views=replace(self.views, vectors_mm=self.vectors_mm[views]), orbit=orbit)

    def with_rows(self, start: int, stop: int) -> Self:
        if self.orbit:
            return self.changed(rows=stop - start, center_row_px=self.orbit.center_row_px - start)
        return self._with_pixels((start, 0), replace(self.detector, rows=stop - start))

    def with_columns(self, start: int, stop: int) -> Self:
        """They may reach beyond the detector."""
        if self.orbit:
            return self.changed(columns=stop - start, center_px=self.orbit.center_px - start)
        return self._with_pixels((0, start), replace(self.detector, columns=stop - start))

    def binned(self, columns: int, rows: int = 1) -> Self:
        """With pixels joined in blocks of this size. What is left over at the far edges is dropped."""
        counts: dict[str, Any] = {"columns": self.columns // columns, "rows": self.rows and self.rows // rows}
        if self.orbit:
            return self.changed(**vars(self.orbit.binned(columns, rows)) | counts)
        return self._with_pixels((0, 0), Detector(**counts), (rows, columns))

    def _with_pixels(
        self, start: tuple[int, int], detector: Detector, bins: tuple[int, int] = (1, 1)
    ) -> Self:
        before, after = (np.array([one.rows or 1, one.columns]) for one in (self.detector, detector))
        return replace(
            self, detector=detector, views=self.views.moved(start + (after * bins - before) / 2, bins)
        )
