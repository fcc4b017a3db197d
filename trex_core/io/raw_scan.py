"""What the files of a scan hold, before any of it is checked against the data."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trex_core.io.angles import Angles
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray
from trex_core.spec.provenance import Fact
from trex_core.spec.report import Finding

MM_PER_UNIT = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1e3),
    **dict.fromkeys(["cm"], 10.0),
    **dict.fromkeys(["mm", "millimeter", "millimeters", "millimetre", "millimetres"], 1.0),
    **dict.fromkeys(["um", "µm", "μm", "micron", "microns", "micrometer", "micrometers", "micrometre"], 1e-3),
    **dict.fromkeys(["nm", "nanometer", "nanometers", "nanometre"], 1e-6),
}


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
    """By dotted spec field."""
    detector_shape: Fact | None = None
    """[rows, columns] that the facts were written for."""
    findings: list[Finding] = field(default_factory=list)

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

    def learn(self, name: str, value: Any, origin: str, *, assumed: bool = False) -> None:
        """Keep the first value offered for a field."""
        if value is not None:
            plain = float(f"{value:.12g}") if isinstance(value, float) else value
            self.facts.setdefault(name, Fact(plain, origin, assumed))

    def warn(self, code: str, message: str, name: str | None = None) -> None:
        self.findings.append(Finding(level="warning", code=code, message=message, field=name))
