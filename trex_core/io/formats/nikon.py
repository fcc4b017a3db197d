"""Nikon (X-Tek): TIFF projections beside an .xtekct file."""

import math

from trex_core.errors import InputError
from trex_core.io.angles import Angles, parse_angles
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.raw_scan import MM_PER_UNIT, RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar
from trex_core.io.text import read_text


def detect(files: ScanFiles) -> bool:
    return bool(files.ending(".xtekct"))


def read(files: ScanFiles) -> RawScan:
    return assemble(files, sidecars=[Nikon.of(file) for file in files.ending(".xtekct")])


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
        raw.learn(name, kind="counts")
        raw.learn(name, beam="cone")
        self._learn(raw, "source_origin_mm", "SrcToObject", scale)
        self._learn(raw, "source_detector_mm", "SrcToDetector", scale)
        self._learn(raw, "pixel_mm", "DetectorPixelSizeX", scale)
        self._learn(raw, "pixel_height_mm", "DetectorPixelSizeY", scale)
        self._learn(raw, "air_counts", "WhiteLevel")
        self._learn_detector(raw, "DetectorPixelsY", "DetectorPixelsX")
        self._learn_tilt(raw)
        self._learn_offsets(raw)
        raw.angles = lambda views: self._angles(raw, views)

    def _learn_offsets(self, raw: RawScan) -> None:
        """With the signs of CIL's reader. The maker's program saves its centre in a copy of the settings."""
        name, height = self.file.name, self.size("DetectorPixelSizeY")
        origin = f"ObjectTilt in {name}, taken as laminography as in CIL's reader"
        raw.learn(origin, lamino_deg=self.number("ObjectTilt") or None, assumed=True)
        if (up := self.number("DetectorOffsetY")) and height and raw.detector_shape:
            row = (raw.detector_shape.value[0] - 1) / 2 + up / height
            raw.learn(f"DetectorOffsetY in {name}, with CIL's sign", center_row_px=row, assumed=True)
        later = self._beside(raw, "_recon.xtekct")
        for settings in ([Nikon.of(later)] if later else []) + [self]:
            settings._learn_center(raw, settings._axis_offset_px(), "the axis's offset")

    def _axis_offset_px(self) -> float | None:
        near, far, pixel = map(self.size, ("SrcToObject", "SrcToDetector", "DetectorPixelSizeX"))
        if not (near and far and pixel):
            return None
        top, bottom, panel, stage = (
            self.number(key) or 0
            for key in ("CentreOfRotationTop", "CentreOfRotationBottom", "DetectorOffsetX", "ObjectOffsetX")
        )
        return ((stage * far / near or (top + bottom) / 2) - panel) / pixel

    def _learn_tilt(self, raw: RawScan) -> None:
        lean = (self.number("CentreOfRotationTop") or 0) - (self.number("CentreOfRotationBottom") or 0)
        height = (self.size("DetectorPixelsY") or 0) * (self.size("DetectorPixelSizeY") or 0)
        if roll := self.number("ObjectRoll"):
            raw.learn(f"ObjectRoll in {self.file.name}", tilt_deg=-roll)
        elif lean and height:
            origin = f"CentreOfRotationTop and Bottom in {self.file.name}"
            raw.learn(origin, tilt_deg=math.degrees(math.atan2(lean, height)))

    def _angles(self, raw: RawScan, views: int | None) -> Angles | None:
        """Stored pixel 0 is the panel's top right and angle 0 is our 180°, as in CIL's reader.

        Angles that a spec states instead are for the images as stored, so the flip comes with these.
        """
        raw.learn(
            "Nikon's convention by CIL, which no real scan has confirmed", flip_columns=True, assumed=True
        )
        start = self.number("InitialAngle") or 0
        lists = [file for file in raw.files if file.name.lower().endswith((".ang", "_ctdata.txt"))]
        lists = [file for file in lists if file.path.name.startswith(self.prefix)] or lists
        if not lists:
            step = self.number("AngularStep")
            return self._even_angles(start + 180, step, self.size("Projections"), views)
        raw.use_files(lists[0])
        listed = parse_angles(read_text(lists[0].path), lists[0].name).values
        if views is not None and len(listed) == views + 1:
            listed = listed[:-1]
        # Some lists count from the initial angle, and some include it.
        offset = start if abs(listed[0]) <= abs(listed[0] - start) else 0
        return Angles(listed + offset + 180, "deg", lists[0].name)
