"""Bruker SkyScan: TIFF projections beside a .log file."""

import re

from trex_core.io.assembly import assemble
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar, for_each_view, number_rows
from trex_core.io.stacking import join_parts
from trex_core.io.text import parse_number
from trex_core.spec.provenance import Fact

# SkyScan's software takes a source this far away to mean a parallel beam.
_PARALLEL_MM = 10_000
_LARGEST_LOG_BYTES = 1 << 20


def detect(files: ScanFiles) -> bool:
    return bool(_logs(files))


def read(files: ScanFiles) -> RawScan:
    logs = _logs(files)
    parts = [log for log in logs if re.search(r"~\d+$", log.file.path.stem)]
    heights = [log.stage_mm for log in parts]
    is_one_tall_scan = (
        len({(log.file.path.parent, log.prefix.rpartition("~")[0]) for log in parts}) == 1
        and len(set(heights) - {None}) == len(parts) > 1
    )
    if files.wanted.data or not is_one_tall_scan:
        return assemble(files, sidecars=logs)
    scans = [assemble(files.only(log.file), sidecars=[log]) for log in parts]
    # A stage that rises shows a lower part of the object.
    lows = [-(height or 0) for height in heights]
    return join_parts(files, scans, lows, "the parts' Scanning position, taken to be the stage's height")


def _logs(files: ScanFiles) -> list["SkyScan"]:
    small = [file for file in files.ending(".log") if file.path.stat().st_size <= _LARGEST_LOG_BYTES]
    return [log for log in map(SkyScan.of, small) if log.has("Rotation Step (deg)")]


class SkyScan(Sidecar):
    @property
    def prefix(self) -> str:
        return self.text("Filename Prefix") or self.file.path.stem

    @property
    def stage_mm(self) -> float | None:
        text = self.text("Scanning position") or self.text("Vertical Object Position (mm)")
        return parse_number(text.removesuffix("mm"))

    def describe(self, raw: RawScan) -> None:
        name = self.file.name
        trajectory = self.text("Scanning Trajectory")
        if re.search("spiral|helic", trajectory, re.IGNORECASE):
            raw.needs["geometry.helix_mm_per_turn"] = f"{name} describes a {trajectory.lower()} scan"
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
        if moves := re.match(r"ON\D*(\d{0,3})", self.text("Random Movement"), re.IGNORECASE):
            raw.jumps = Fact(int(moves[1] or 10), f"Random Movement in {name}")
        self._learn_center(raw, self.number("Postalignment"), "Postalignment")
        if raw.data and (table := self._beside(raw, "_TS.csv")):
            shifts = -for_each_view(raw, number_rows(table, 2), table)[:, ::-1]
            raw.learn(f"{table.name}, taken as corrections in x and y", shifts_px=shifts, assumed=True)
        clockwise = self.text("Rotation Direction").upper() == "CW"
        step = (self.number("Rotation Step (deg)") or 0) * (-1 if clockwise else 1)
        raw.angles = lambda views: self._even_angles(0, step, self.size("Number of Files"), views)

    def _finer(self, pixel_mm: float) -> float:
        """Older logs round the image pixel to two decimals; the binned camera pixel then has more digits."""
        binning = re.match(r"\d{1,2}", self.text("Camera binning"))
        camera = (self.size("Camera Pixel Size (um)", 1e-3) or 0) * (int(binning[0]) if binning else 1)
        rounded = len(re.split("[.,]", self.text("Image Pixel Size (um)"))[-1]) <= 2
        return camera if rounded and abs(camera / pixel_mm - 1) < 0.004 else pixel_mm
