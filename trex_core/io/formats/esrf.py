"""The ESRF's EDF scans: `NAME0000.edf` onwards, `ref*.edf` and `dark*.edf` beside `NAME.info`."""

from dataclasses import replace

import numpy as np

from trex_core.io.angles import Angles
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar


def detect(files: ScanFiles) -> bool:
    return bool(_settings(files))


def read(files: ScanFiles) -> RawScan:
    return assemble(files, sidecars=_settings(files))


def _settings(files: ScanFiles) -> list["Esrf"]:
    return [info for info in map(Esrf.of, files.ending(".info")) if info.has("TOMO_N")]


class Esrf(Sidecar):
    is_flat_corrected = False

    @property
    def pattern(self) -> str:
        return f"{self.prefix}*.edf"

    def companions(self) -> list[File]:
        return [file for file in self.file.neighbours() if file.suffix == ".edf"]

    def describe(self, raw: RawScan) -> None:
        raw.learn(self.file.name, kind="counts", beam="parallel", axes=["view", "row", "column"])
        self._learn(raw, "pixel_mm", "PixelSize", 1e-3)
        self._learn_detector(raw, "Dim_2", "Dim_1")
        raw.learn_phase(self.file.name, self.size("Energy"), self.size("Distance"))
        count, arc = int(self.size("TOMO_N") or 0), self.number("ScanRange")
        if arc and 0 < count < 1e6:
            raw.angles = lambda _: Angles(np.arange(count) * arc / count, "deg", self.file.name)

    def amend(self, raw: RawScan) -> None:
        assert raw.data is not None
        data, count = raw.data, int(self.size("TOMO_N") or 0)
        places = np.arange(data.shape[0]) if data.places is None else data.places
        # After the scan, the stage returns in a few steps, to show whether the sample moved.
        if 0 < (kept := int((places < count).sum())) < len(places):
            raw.data = replace(
                data,
                shape=(kept, *data.shape[1:]),
                opener=lambda: _First(data, kept),
                files=data.files[:kept],
            )
            raw.data.places, raw.data.whole = None if data.places is None else places[:kept], count
        raw.flats = [flat for flat in raw.flats if flat.leaf.lower().startswith("refhst")] or raw.flats
        sums = [dark for dark in raw.darks if dark.leaf.lower().startswith("darkend")]
        frames = self.size("DARK_N") or 1
        raw.darks = [dark for dark in raw.darks if dark not in sums] or [
            LazyArray.of(dark.values() / np.float32(frames), f"{dark.key}, over DARK_N", dark.files[0])
            for dark in sums
        ]


class _First:
    def __init__(self, data: LazyArray, count: int) -> None:
        self._data, self._count = data, count

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        return self._data.array[(slice(*index[0].indices(self._count)), *index[1:])]
