"""TESCAN (XRE) and its FleX-ray: `scan_*.tif`, `io*.tif` and `di*.tif` beside a text file of settings."""

import re

import numpy as np

from trex_core.io.angles import Angles
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar, parse_settings
from trex_core.io.text import parse_number, read_text


def detect(files: ScanFiles) -> bool:
    return bool(_settings(files))


def read(files: ScanFiles) -> RawScan:
    return assemble(files, sidecars=_settings(files))


def _settings(files: ScanFiles) -> list["Tescan"]:
    """A folder may hold several files that say the same; each fills in what the others lack."""
    folders: dict[object, Tescan] = {}
    for file in files.ending("settings xre.txt", "scan settings.txt"):
        settings = parse_settings(read_text(file.path), "=" if "xre" in file.path.name.lower() else ":")
        known = folders.get(file.path.parent)
        folders[file.path.parent] = (
            Tescan(known.file, settings | known.settings) if known else Tescan(file, settings)
        )
    return [sidecar for sidecar in folders.values() if sidecar.has("SOD")]


class Tescan(Sidecar):
    is_flat_corrected = False

    @property
    def prefix(self) -> str:
        return self.text("basename") or "scan_"

    def companions(self) -> list[File]:
        return self.file.neighbours()

    def number(self, key: str) -> float | None:
        """FleX-ray writes units and remarks after its numbers."""
        first = parse_number(re.split(r"[\s;]", self.text(key))[0])
        return super().number(key) if first is None else first

    def describe(self, raw: RawScan) -> None:
        name = self.file.name
        if any(
            re.search("helic|spiral|lamino", value, re.IGNORECASE)
            for key, value in self.settings.items()
            if re.search("type|mode", key)
        ):
            raise self.refuse("a scan that is not on a circle")
        raw.learn(name, kind="counts", beam="cone")
        self._learn(raw, "source_origin_mm", "SOD")
        self._learn(raw, "source_detector_mm", "SDD")
        for key in ("Binned pixelsize (mm)", "Binned pixel size", "Pixel size"):
            self._learn(raw, "pixel_mm", key)
        voxel, near, far = map(self.size, ("Voxel size", "SOD", "SDD"))
        if voxel and near and far:
            raw.learn(f"Voxel size in {name}, times the magnification", pixel_mm=voxel * 1e-3 * far / near)
        raw.learn(f"COR in {name}", center_px=self.size("COR"), assumed=True)
        if (row := self.size("VC")) and (raw.data is None or row < raw.data.shape[-2]):
            raw.learn(f"VC in {name}, taken to count the stored rows", center_row_px=row, assumed=True)
        raw.learn(
            "TESCAN's images as stored; no real scan has confirmed it", flip_columns=False, assumed=True
        )
        raw.angles = self._angles

    def _angles(self, views: int | None) -> Angles | None:
        """The last image is at the last angle, whether the count includes it or not."""
        start, stop, count = (
            next((self.number(key) for key in keys if self.text(key)), None)
            for keys in (
                ("CT start angle", "Start angle"),
                ("CT stop angle", "Last angle"),
                ("total projections",),
            )
        )
        count = views if views and (not count or abs(views - count) <= 1) else count
        if start is None or stop is None or not count or not 1 < count < 1e6:
            return None
        return Angles(-np.linspace(start, stop, int(count)), "deg", f"{self.file.name}, turning as in CIL")
