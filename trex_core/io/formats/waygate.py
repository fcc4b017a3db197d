"""Waygate (GE, phoenix): flat-corrected TIFF projections beside a .pca file."""

import re

import numpy as np

from trex_core.errors import InputError
from trex_core.io.angles import Angles
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar, for_each_view
from trex_core.io.text import parse_number, read_text

_OTHER_KINDS = {
    "Multiscan/Active": "a multiscan of several heights",
    "Helixscan/Active": "a helical scan",
    "Trajectory/Active": "a scan on a free trajectory",
    "Geometry/Tilt": "a scan with a tilted axis",
}


def detect(files: ScanFiles) -> bool:
    return bool(files.ending(".pca"))


def read(files: ScanFiles) -> RawScan:
    return assemble(files, sidecars=[Waygate.of(file) for file in files.ending(".pca")])


class Waygate(Sidecar):
    def describe(self, raw: RawScan) -> None:
        for key, kind in _OTHER_KINDS.items():
            if self.number(key):
                raise self.refuse(kind)
        if self.number("CT/Type"):
            raise self.refuse(f"a scan of Type={self.text('CT/Type')}, not the plain circle of Type=0")
        name, near, far = self.file.name, self.size("FOD"), self.size("FDD")
        raw.learn(name, kind="counts", beam="cone")
        self._learn(raw, "source_origin_mm", "FOD")
        self._learn(raw, "source_detector_mm", "FDD")
        self._learn(raw, "air_counts", "Image/FreeRay")
        self._learn_detector(raw, "DimY", "DimX")
        voxel = self.size("VoxelSizeX")
        pixel = float(f"{voxel * far / near:.6g}") if voxel and near and far else None
        raw.learn(f"VoxelSizeX in {name}, times the magnification", pixel_mm=pixel)
        raw.learn(f"cy in {name}", center_row_px=self.size("cy"))
        self._learn_center(raw, self.number("CalibValue"), "CalibValue")
        raw.learn(
            "Waygate's images as stored; no real scan has confirmed it", flip_columns=False, assumed=True
        )
        count, sector = self.size("CT/NumberImages"), self.number("RotationSector")
        raw.angles = lambda views: self._even_angles(
            0, sector / count if sector and count else None, count, views
        )
        if table := self._beside(raw, ".pcp", ".pcj"):
            self._learn_views(raw, table, pixel, count)

    def _learn_views(self, raw: RawScan, file: File, pixel_mm: float | None, count: float | None) -> None:
        columns = _columns(file)
        angles, moves = (
            next((columns[name] for name in names if name in columns), None)
            for names in (("rotpos", "rs"), ("xdshift", "xd"))
        )
        # Alone, the settings describe the views that they count, without the one at 360°.
        kept = slice(None) if raw.data or not count else slice(int(count))
        if angles is not None:
            listed = angles[kept]
            raw.angles = lambda views: Angles(
                listed[: views if views == len(listed) - 1 else None], "deg", file.name
            )
        if moves is not None and pixel_mm and np.ptp(moves) and self.number("DetectorShift/Enable"):
            moves = for_each_view(raw, moves[kept], file)
            moves = moves - (moves.min() + moves.max()) / 2
            sideways = -moves / (1 if "xdshift" in columns else pixel_mm)
            origin = f"the detector's moves in {file.name}"
            raw.learn(origin, shifts_px=np.column_stack([0 * sideways, sideways]), assumed=True)


def _columns(file: File) -> dict[str, np.ndarray]:
    """Those under the line that starts with ImgNr, as far as they hold numbers."""
    lines = [
        re.split(r"\s+", line.strip(" \t;")) for line in read_text(file.path).split("\n") if line.strip()
    ]
    start = next((number for number, cells in enumerate(lines) if cells[0].lower() == "imgnr"), None)
    rows = [] if start is None else [cells for cells in lines[start + 1 :] if cells[0].isdigit()]
    if start is None or not rows:
        raise InputError(f"{file.name} has no table under ImgNr; copy it again, or remove it")
    if min(map(len, rows)) < min(len(lines[start]), len(rows[0])):
        raise InputError(f"{file.name} is cut short; copy it again, or remove it")
    values = np.array([[parse_number(cell) for cell in row[: min(map(len, rows))]] for row in rows], float).T
    return {
        name.lower(): column
        for name, column in zip(lines[start], values, strict=False)
        if np.isfinite(column).all()
    }
