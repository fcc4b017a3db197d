"""What the files of a scan hold, before any of it is checked against the data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from trex_core.io.angles import Angles
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray
from trex_core.spec.geometry import Beam
from trex_core.spec.provenance import Fact
from trex_core.spec.reading import Axis, Kind
from trex_core.spec.report import Finding

MM_PER_UNIT = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1e3),
    **dict.fromkeys(["cm"], 10.0),
    **dict.fromkeys(["mm", "millimeter", "millimeters", "millimetre", "millimetres"], 1.0),
    **dict.fromkeys(["um", "µm", "μm", "micron", "microns", "micrometer", "micrometers", "micrometre"], 1e-3),
    **dict.fromkeys(["nm", "nanometer", "nanometers", "nanometre"], 1e-6),
}


class Metadata(TypedDict, total=False):
    """What a file can say of its scan, under the names and in the units of the spec. None says nothing."""

    kind: Kind | None
    axes: list[Axis] | None
    air_counts: float | None
    beam: Beam | None
    pixel_mm: float | None
    pixel_height_mm: float | None
    source_origin_mm: float | None
    source_detector_mm: float | None
    center_px: float | None
    """If it is `assumed`, the data's own centre comes first, and is compared with it."""
    center_row_px: float | None
    tilt_deg: float | None
    slant_deg: float | None
    helix_mm_per_turn: float | None
    lamino_deg: float | None
    detector: Literal["flat", "curved"] | None
    heights_mm: np.ndarray | None
    shifts_px: np.ndarray | None
    """[view, (rows, columns)]. If they are `assumed`, the data may negate or drop them."""
    flip_columns: bool | None
    flip_rows: bool | None
    vectors_mm: np.ndarray | None
    """[view, 12], as `Geometry.vectors_mm`."""


Size = Literal["pixel_mm", "pixel_height_mm", "source_origin_mm", "source_detector_mm", "air_counts"]
_SECTIONS = {"kind": "input", "axes": "input", "air_counts": "preprocess"}
FIELDS = {name: f"{_SECTIONS.get(name, 'geometry')}.{name}" for name in Metadata.__annotations__}


@dataclass
class RawScan:
    files: list[File] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    data: LazyArray | None = None
    flats: list[LazyArray] = field(default_factory=list)
    darks: list[LazyArray] = field(default_factory=list)
    weights: LazyArray | None = None
    image_keys: np.ndarray | None = None
    """For each frame of `data`: 0 for a projection, 1 for a flat, 2 for a dark; others are left out."""
    angles: Callable[[int | None], Angles | None] = lambda views: None
    """Reads the angles; given the number of views, if that is known. Not called if the spec has them."""
    facts: dict[str, Fact] = field(default_factory=dict)
    """What `learn` was told, by dotted spec field. Each is either used, or reported as unused."""
    detector_shape: Fact | None = None
    """[rows, columns] that the facts were written for."""
    findings: list[Finding] = field(default_factory=list)
    phase: dict[str, Fact] = field(default_factory=dict)
    """`energy_kev` and `distance_mm`, for a phase retrieval that leaves them out."""
    needs: dict[str, str] = field(default_factory=dict)
    """Fields that the spec must state, and why."""
    jumps: Fact | None = None
    """The most rows by which the stage moved the object between views, in a way that no file lists."""

    def keyed(self, role: str) -> np.ndarray:
        """The frames of `data` that are a flat or a dark."""
        if self.image_keys is None:
            return np.zeros(0, int)
        return np.flatnonzero(self.image_keys == {"flat": 1, "dark": 2}[role])

    def use(self, *variables: LazyArray | None) -> None:
        for variable in variables:
            self.use_files(*(variable.files if variable else ()))

    def use_files(self, *files: File) -> None:
        known = {file.path for file in self.files}
        self.files += {file.path: file for file in files if file.path not in known}.values()
        names = {file.path: file.name for file in self.files}
        self.used.update(names[file.path] for file in files)

    def learn(self, origin: str, *, assumed: bool = False, **metadata: Unpack[Metadata]) -> None:
        """Keep the first value offered for each field. `assumed`: the file suggests it, but does not say."""
        for name, value in metadata.items():
            if name not in FIELDS:
                raise TypeError(f"a scan has no metadata {name!r}; it has {', '.join(FIELDS)}")
            plain = value.item() if isinstance(value, np.generic) else value
            if plain is not None:
                plain = float(f"{plain:.12g}") if isinstance(plain, float) else plain
                self.facts.setdefault(FIELDS[name], Fact(plain, origin, assumed))

    def learn_size(self, name: Size, value: float | None, origin: str, *, assumed: bool = False) -> None:
        metadata: dict[str, Any] = {name: value}
        self.learn(origin, assumed=assumed, **metadata)

    def learn_phase(self, origin: str, energy_kev: float | None, distance_mm: float | None = None) -> None:
        for name, value in {"energy_kev": energy_kev, "distance_mm": distance_mm}.items():
            if value and 0 < value < np.inf:
                self.phase.setdefault(name, Fact(float(f"{value:.7g}"), origin))

    def warn(self, code: str, message: str, name: str | None = None) -> None:
        self.findings.append(Finding(level="warning", code=code, message=message, field=name))
