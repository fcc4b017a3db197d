"""RX Solutions: `unireconstruction.xml` and `geom.csv`, with flat-corrected images in `Proj`."""

import numpy as np

from trex_core.errors import InputError
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar, for_each_view, number_rows, parse_xml, starts_with, xml_settings
from trex_core.io.text import parse_number


def detect(files: ScanFiles) -> bool:
    return bool(_settings(files))


def read(files: ScanFiles) -> RawScan:
    found = _settings(files)
    return assemble(
        files, sidecars=[Rx(f, xml_settings(parse_xml(f)) if f.suffix == ".xml" else {}) for f in found]
    )


def _settings(files: ScanFiles) -> list[File]:
    xml = [file for file in files.ending(".xml") if starts_with(file, "<unireconstruction")]
    # Each reconstruction keeps a copy in its own folder.
    found = xml or [file for file in files.ending("geom.csv") if starts_with(file, "Imager Center")]
    return [file for file in found if len(file.path.parts) == min(len(other.path.parts) for other in found)]


class Rx(Sidecar):
    prefix, pattern = "", "Proj/img_*.tif"

    def lies_beside(self, image: File) -> bool:
        return image.path.parent.name.lower() == "proj" and image.path.parent.parent == self.file.path.parent

    def companions(self) -> list[File]:
        return self.file.neighbours("Proj") or self.file.neighbours()

    def describe(self, raw: RawScan) -> None:
        name = self.file.name
        raw.learn(name, kind="counts", beam="cone")
        self._learn(raw, "source_origin_mm", "geometry/sod")
        self._learn(raw, "source_detector_mm", "geometry/sdd")
        voxel, near, far = map(self.size, ("voxelSize/X", "geometry/sod", "geometry/sdd"))
        pixel = float(f"{voxel * far / near:.5g}") if voxel and near and far else None
        raw.learn(f"voxelSize in {name}, times the magnification", pixel_mm=pixel)
        table = self._beside(raw, "geom.csv")
        if table is None:
            raise InputError(f"{name} needs geom.csv beside it, which has each view's position; add it")
        # Its y is up, and its z points from the detector to the source.
        points = for_each_view(raw, number_rows(table, 12), table).reshape(-1, 4, 3)[..., [0, 2, 1]] * (
            1,
            -1,
            1,
        )
        source, center, top, right = points.swapaxes(0, 1)
        halves = np.array([right - center, center - top])
        # Without images, the pitch tells how many pixels there are.
        counts = np.round(2 * np.linalg.norm(halves[:, 0], axis=1) / (pixel or 1))
        counts = np.array(raw.data.shape[:-3:-1]) if raw.data else counts
        across, down = 2 * halves / np.maximum(counts, 1)[:, None, None]
        reach = np.hypot(*source.T[:2]) / np.maximum(np.hypot(*(center - source).T[:2]), 1e-9)
        heights = source[:, 2] + (center - source)[:, 2] * reach
        middle = np.array([0, 0, (heights.min() + heights.max()) / 2])
        raw.learn(table.name, vectors_mm=np.hstack([source - middle, center - middle, across, down]))
        self._learn_drift(raw, len(points))
        if offset := self.number("correction/offsetX"):
            column = (counts[0] - 1) / 2 + offset
            raw.learn(f"offsetX in {name}", center_px=float(column), assumed=True)

    def _learn_drift(self, raw: RawScan, count: int) -> None:
        """Of the focal spot, measured at even intervals and taken to be in pixels."""
        lists = [
            [parse_number(n) or 0 for n in self.text(f"spot/{way}").split()] or [0]
            for way in ("vertical", "horizontal")
        ]
        if any(map(any, lists)):
            drifts = [np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(n)), n) for n in lists]
            raw.learn(
                f"the spot's drift in {self.file.name}", shifts_px=np.column_stack(drifts), assumed=True
            )
