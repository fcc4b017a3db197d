"""Diondo: an XML file, with headerless images in `Projection`, named by their height and number."""

import re

import numpy as np

from trex_core.io.angles import Angles
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.series import in_order
from trex_core.io.sidecars import Sidecar, count_views, parse_xml, starts_with, xml_settings
from trex_core.io.stacking import join_parts
from trex_core.spec.reading import RawSpec

_HEIGHT = re.compile(r"(\d+)[,.](\d+)_\d+\.raw$", re.IGNORECASE)


def detect(files: ScanFiles) -> bool:
    return bool(_settings(files))


def read(files: ScanFiles) -> RawScan:
    sidecars = [Diondo(file, xml_settings(parse_xml(file))) for file in _settings(files)]
    images = [file for file in files if _HEIGHT.search(file.name)] or sidecars[0].companions()
    parts: dict[float, list[File]] = {}
    for file in in_order(images):
        if match := _HEIGHT.search(file.name):
            parts.setdefault(float(".".join(match.groups())), []).append(file)
    if len(parts) < 2 or len(sidecars) > 1 or files.wanted.data:
        return assemble(files, sidecars=sidecars)
    scans = [assemble(files.only(sidecars[0].file, *part), sidecars=sidecars) for part in parts.values()]
    return join_parts(files, scans, list(parts), "the heights in the images' names, taken to be the tube's")


def _settings(files: ScanFiles) -> list[File]:
    return [file for file in files.ending(".xml") if starts_with(file, "<ScanDocuPara")]


class Diondo(Sidecar):
    prefix, pattern = "", "Projection/*.raw"

    @property
    def layout(self) -> RawSpec | None:
        rows, columns = (int(self.size(f"ProjectionDim{axis}") or 0) for axis in "YX")
        return RawSpec(rows=rows, columns=columns, type="uint16") if rows and columns else None

    def lies_beside(self, image: File) -> bool:
        return image.path.parent.name.lower() == "projection"

    def companions(self) -> list[File]:
        return self.file.neighbours("Projection") or self.file.neighbours()

    def describe(self, raw: RawScan) -> None:
        name = self.file.name
        if "true" in (self.text("Laminography").lower(), self.text("LaminographyPlanar").lower()):
            raise self.refuse("a laminography scan, without its angle")
        raw.learn(name, kind="counts", beam="cone")
        self._learn(raw, "source_origin_mm", "SourceObjectDist")
        self._learn(raw, "source_detector_mm", "SourceDetectorDist")
        self._learn(raw, "pixel_mm", "ProjectionPixelSizeX")
        self._learn(raw, "pixel_height_mm", "ProjectionPixelSizeY")
        self._learn_detector(raw, "ProjectionDimY", "ProjectionDimX")
        pixel, offset = self.size("ProjectionPixelSizeX"), self.number("ProjectionCenterOffsetX")
        self._learn_center(raw, offset / pixel if offset and pixel else None, "ProjectionCenterOffsetX")
        raw.learn(
            "Diondo's images as stored; no real scan has confirmed it", flip_columns=False, assumed=True
        )
        count = self.size("ProjectionCount")
        a_turn = self.size("ProjectionCountPer360deg") or count
        if self.text("HelixMode").lower() == "true" and a_turn:
            rise = -(self.number("HelixPerStepDistanceZ") or 0) * a_turn
            raw.learn(f"HelixPerStepDistanceZ in {name}", helix_mm_per_turn=rise or None, assumed=True)
        raw.angles = lambda views: self._angles(a_turn, count, views or count_views(raw))

    def _angles(self, a_turn: float | None, count: float | None, views: int | None) -> Angles | None:
        even = self._even_angles(0, 360 / a_turn if a_turn else None, count, views)
        return even and Angles(
            np.negative(even.values), "deg", f"{even.origin}, turning as in TIGRE's reader"
        )
