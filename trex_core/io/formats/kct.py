"""Projections of any format beside a `.matrices` file, as C-arm users of the KCT toolkit keep them."""

from trex_core.geometry.vectors import MATRICES, from_matrices
from trex_core.geometry.views import Detector
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar, for_each_view
from trex_core.io.tables import read_table


def detect(files: ScanFiles) -> bool:
    return len(files.ending(".matrices")) == 1


def read(files: ScanFiles) -> RawScan:
    return assemble(files, sidecars=[Matrices(files.ending(".matrices")[0], {})])


class Matrices(Sidecar):
    prefix, pattern, is_flat_corrected = "", "as TIFF, DICOM or an array", False

    def companions(self) -> list[File]:
        return []

    def describe(self, raw: RawScan) -> None:
        matrices = for_each_view(raw, read_table(raw, self.file.name, MATRICES), self.file).reshape(-1, 3, 4)
        rows, columns = raw.data.shape[-2:] if raw.data else (1, 1)
        views = from_matrices(matrices, Detector(columns, rows), None)
        raw.learn(
            self.file.name, beam="cone" if views.has_point_source else "parallel", vectors_mm=views.vectors_mm
        )
