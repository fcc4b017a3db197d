"""The settings files of Nikon (.xtekct) and Bruker SkyScan (.log) scanners."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from trex_core.errors import InputError
from trex_core.io.angles import Angles, parse_angles
from trex_core.io.files import File
from trex_core.io.raw_scan import MM_PER_UNIT, RawScan
from trex_core.io.text import parse_number, read_text
from trex_core.spec.provenance import Fact

# SkyScan's software takes a source this far away to mean a parallel beam.
_PARALLEL_MM = 10_000


def parse_settings(text: str) -> dict[str, str]:
    """`key=value` lines by their key in lower case without spaces. The first of a repeated key holds."""
    settings: dict[str, str] = {}
    for line in text.split("\n"):
        key, equals, value = line.partition("=")
        if equals and not key.lstrip().startswith((";", "#")):
            settings.setdefault(_plain(key), re.sub(r"\s+[;#].*", "", value).strip().strip("\"'"))
    return settings


def _plain(key: str) -> str:
    return re.sub(r"\s", "", key.lower()).replace("µ", "u").replace("μ", "u")


@dataclass(frozen=True)
class Sidecar(ABC):
    file: File
    settings: dict[str, str]

    @property
    def prefix(self) -> str:
        """What the names of the projections start with."""
        return self.file.path.stem

    @property
    def is_flat_corrected(self) -> bool:
        """Whether the scanner has applied its flat field already."""
        return self.text("Flat Field Correction").upper() != "OFF"

    def text(self, key: str) -> str:
        return self.settings.get(_plain(key), "")

    def number(self, key: str) -> float | None:
        if not (text := self.text(key)):
            return None
        if (number := parse_number(text)) is None:
            raise InputError(
                f"{key} in {self.file.name} is {text!r:.40}, which is not a number; mend that line"
            )
        return number

    def size(self, key: str, scale: float = 1) -> float | None:
        number = self.number(key)
        return number * scale if number and number > 0 else None

    def lies_beside(self, image: File) -> bool:
        return image.path.parent == self.file.path.parent and image.path.name.startswith(self.prefix)

    def companions(self) -> list[File]:
        """The files nearby that belong to this scan."""
        prefixes = (self.prefix.casefold(), self.file.path.stem.casefold(), "_ctdata")
        return [file for file in self.file.neighbours() if file.path.name.casefold().startswith(prefixes)]

    @abstractmethod
    def describe(self, raw: RawScan) -> None:
        """Add what the settings say of the scan."""

    def _learn(self, raw: RawScan, name: str, key: str, scale: float = 1) -> None:
        raw.learn(name, self.size(key, scale), f"{key} in {self.file.name}")

    def _learn_detector(self, raw: RawScan, rows: str, columns: str) -> None:
        shape = [int(self.size(key) or 0) for key in (rows, columns)]
        if all(shape):
            raw.detector_shape = Fact(shape, self.file.name)

    def _even_angles(
        self, start: float, step: float | None, count: float | None, views: int | None
    ) -> Angles | None:
        # Both makers may save one more image than they count, or count one more than they save.
        if views is not None and (count is None or abs(count - views) <= 1):
            count = views
        if not step or not count or count > 1e6:
            return None
        return Angles(start + step * np.arange(int(count)), "deg", self.file.name)


class Nikon(Sidecar):
    @property
    def prefix(self) -> str:
        return self.text("InputName") or self.text("Name") or self.file.path.stem

    def companions(self) -> list[File]:
        folder = self.text("InputFolderName").replace("\\", "/")
        return super().companions() + (self.file.neighbours(folder) if folder else [])

    def describe(self, raw: RawScan) -> None:
        name = self.file.name
        scale = MM_PER_UNIT.get(self.text("Units").lower() or "mm")
        if scale is None:
            raise InputError(f"Units in {name} is {self.text('Units')!r:.20}; use mm")
        raw.learn("input.kind", "counts", name)
        raw.learn("geometry.beam", "cone", name)
        self._learn(raw, "geometry.source_origin_mm", "SrcToObject", scale)
        self._learn(raw, "geometry.source_detector_mm", "SrcToDetector", scale)
        self._learn(raw, "geometry.pixel_mm", "DetectorPixelSizeX", scale)
        self._learn(raw, "geometry.pixel_height_mm", "DetectorPixelSizeY", scale)
        self._learn(raw, "preprocess.air_counts", "WhiteLevel")
        self._learn_detector(raw, "DetectorPixelsY", "DetectorPixelsX")
        self._learn_tilt(raw)
        for key in ("ObjectTilt", "DetectorOffsetY"):
            if self.number(key):
                raw.warn("unmodelled", f"{key}={self.text(key)} in {name} is not applied")
        raw.angles = lambda views: self._angles(raw, views)

    def _learn_tilt(self, raw: RawScan) -> None:
        lean = (self.number("CentreOfRotationTop") or 0) - (self.number("CentreOfRotationBottom") or 0)
        height = (self.size("DetectorPixelsY") or 0) * (self.size("DetectorPixelSizeY") or 0)
        if roll := self.number("ObjectRoll"):
            raw.learn("geometry.tilt_deg", -roll, f"ObjectRoll in {self.file.name}")
        elif lean and height:
            origin = f"CentreOfRotationTop and Bottom in {self.file.name}"
            raw.learn("geometry.tilt_deg", math.degrees(math.atan2(lean, height)), origin)

    def _angles(self, raw: RawScan, views: int | None) -> Angles | None:
        """Nikon counts its angles the other way round."""
        start = self.number("InitialAngle") or 0
        lists = [file for file in raw.files if file.name.lower().endswith((".ang", "_ctdata.txt"))]
        lists = [file for file in lists if file.path.name.startswith(self.prefix)] or lists
        if not lists:
            step = -(self.number("AngularStep") or 0)
            return self._even_angles(-start, step, self.size("Projections"), views)
        raw.use_files(lists[0])
        listed = parse_angles(read_text(lists[0].path), lists[0].name).values
        if views is not None and len(listed) == views + 1:
            listed = listed[:-1]
        # Some lists count from the initial angle, and some include it.
        offset = start if abs(listed[0]) <= abs(listed[0] - start) else 0
        return Angles(-(listed + offset), "deg", lists[0].name)


class SkyScan(Sidecar):
    @property
    def prefix(self) -> str:
        return self.text("Filename Prefix") or self.file.path.stem

    def describe(self, raw: RawScan) -> None:
        name = self.file.name
        trajectory = self.text("Scanning Trajectory")
        if re.search("spiral|helic", trajectory, re.IGNORECASE):
            raise InputError(
                f"{name} describes a {trajectory.lower()} scan; only circular orbits are supported"
            )
        raw.learn("input.kind", "counts", name)
        near, far = self.size("Object to Source (mm)"), self.size("Camera to Source (mm)")
        pixel = self.size("Image Pixel Size (um)", 1e-3)
        if near and near > _PARALLEL_MM:
            raw.learn("geometry.beam", "parallel", f"Object to Source in {name}")
            self._learn(raw, "geometry.pixel_mm", "Image Pixel Size (um)", 1e-3)
        else:
            raw.learn("geometry.beam", "cone", name)
            self._learn(raw, "geometry.source_origin_mm", "Object to Source (mm)")
            self._learn(raw, "geometry.source_detector_mm", "Camera to Source (mm)")
            if near and far and pixel:
                origin = f"Image Pixel Size in {name}, times the magnification"
                raw.learn("geometry.pixel_mm", self._finer(pixel * far / near), origin)
        self._learn_detector(raw, "Number of Rows", "Number of Columns")
        rows, line = self.size("Number of Rows"), self.size("Optical Axis (line)")
        if rows and line:
            origin = f"Optical Axis in {name}, which counts from the bottom"
            raw.learn("geometry.center_row_px", rows - 0.5 - line, origin)
        if self.text("Random Movement").upper().startswith("ON"):
            raw.warn("unmodelled", f"the random movement that {name} records is not undone")
        clockwise = self.text("Rotation Direction").upper() == "CW"
        step = (self.number("Rotation Step (deg)") or 0) * (-1 if clockwise else 1)
        raw.angles = lambda views: self._even_angles(0, step, self.size("Number of Files"), views)

    def _finer(self, pixel_mm: float) -> float:
        """Older logs round the image pixel to two decimals; the binned camera pixel then has more digits."""
        binning = re.match(r"\d{1,2}", self.text("Camera binning"))
        camera = (self.size("Camera Pixel Size (um)", 1e-3) or 0) * (int(binning[0]) if binning else 1)
        rounded = len(re.split("[.,]", self.text("Image Pixel Size (um)"))[-1]) <= 2
        return camera if rounded and abs(camera / pixel_mm - 1) < 0.004 else pixel_mm


def read_sidecar(file: File) -> Sidecar | None:
    if file.suffix not in (".xtekct", ".log") or (
        file.suffix == ".log" and file.path.stat().st_size > 1 << 20
    ):
        return None
    settings = parse_settings(read_text(file.path))
    if file.suffix == ".xtekct":
        return Nikon(file, settings)
    return SkyScan(file, settings) if _plain("Rotation Step (deg)") in settings else None
