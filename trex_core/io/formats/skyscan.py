"""Bruker SkyScan: TIFF projections beside a .log file."""

import re

from trex_core.errors import InputError
from trex_core.io.assembly import assemble
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar

# SkyScan's software takes a source this far away to mean a parallel beam.
_PARALLEL_MM = 10_000
_LARGEST_LOG_BYTES = 1 << 20


def detect(files: ScanFiles) -> bool:
    return bool(_logs(files))


def read(files: ScanFiles) -> RawScan:
    return assemble(files, sidecars=_logs(files))


def _logs(files: ScanFiles) -> list["SkyScan"]:
    small = [file for file in files.ending(".log") if file.path.stat().st_size <= _LARGEST_LOG_BYTES]
    return [log for log in map(SkyScan.of, small) if log.has("Rotation Step (deg)")]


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
        raw.learn(name, kind="counts")
        near, far = self.size("Object to Source (mm)"), self.size("Camera to Source (mm)")
        pixel = self.size("Image Pixel Size (um)", 1e-3)
        if near and near > _PARALLEL_MM:
            raw.learn(f"Object to Source in {name}", beam="parallel")
            self._learn(raw, "pixel_mm", "Image Pixel Size (um)", 1e-3)
        else:
            raw.learn(name, beam="cone")
            self._learn(raw, "source_origin_mm", "Object to Source (mm)")
            self._learn(raw, "source_detector_mm", "Camera to Source (mm)")
            if near and far and pixel:
                origin = f"Image Pixel Size in {name}, times the magnification"
                raw.learn(origin, pixel_mm=self._finer(pixel * far / near))
        self._learn_detector(raw, "Number of Rows", "Number of Columns")
        rows, line = self.size("Number of Rows"), self.size("Optical Axis (line)")
        if rows and line:
            origin = f"Optical Axis in {name}, which counts from the bottom"
            raw.learn(origin, center_row_px=rows - 0.5 - line)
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
