"""A MetaImage of projections beside the geometry file of the Reconstruction Toolkit."""

from xml.etree.ElementTree import Element

import numpy as np

from trex_core.errors import InputError
from trex_core.geometry.vectors import from_matrices
from trex_core.geometry.views import Detector
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.io.scan_files import ScanFiles
from trex_core.io.sidecars import Sidecar, for_each_view, parse_xml, starts_with, xml_settings

# RTK turns about its y axis.
_TO_RTK = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])


def detect(files: ScanFiles) -> bool:
    return bool(_settings(files))


def read(files: ScanFiles) -> RawScan:
    return assemble(files, sidecars=[Rtk(file, xml_settings(parse_xml(file))) for file in _settings(files)])


def _settings(files: ScanFiles) -> list[File]:
    return [file for file in files.ending(".xml") if starts_with(file, "<RTKThreeDCircularGeometry")]


class Rtk(Sidecar):
    prefix, pattern, is_flat_corrected = "", "a .mha file", False

    def companions(self) -> list[File]:
        return [file for file in self.file.neighbours() if file.suffix in (".mha", ".mhd")]

    def describe(self, raw: RawScan) -> None:
        if self.number("RadiusCylindricalDetector"):
            raise self.refuse("a cylindrical detector")
        raw.learn(self.file.name, beam="cone" if self.number("SourceToDetectorDistance") else "parallel")
        self._learn(raw, "source_origin_mm", "SourceToIsocenterDistance")
        self._learn(raw, "source_detector_mm", "SourceToDetectorDistance")
        if raw.data is None:
            return
        if "ElementSpacing" not in raw.data.attributes:
            raise InputError(
                f"{self.file.name} needs a MetaImage, whose header places the pixels; give a .mha"
            )
        matrices = np.array([_matrix(view) for view in parse_xml(self.file).iter("Projection")]).reshape(
            -1, 3, 4
        )
        to_mm = _pixels_to_mm(raw.data)
        matrices = np.linalg.inv(to_mm) @ for_each_view(raw, matrices, self.file) @ _TO_RTK
        detector = Detector(raw.data.shape[-1], raw.data.shape[-2])
        views = from_matrices(matrices, detector, float(np.linalg.norm(to_mm[:2, 0])))
        raw.learn(self.file.name, axes=["view", "row", "column"], vectors_mm=views.vectors_mm)


def _matrix(view: Element) -> np.ndarray:
    return np.array((view.findtext("Matrix") or "").split(), float).reshape(3, 4)


def _pixels_to_mm(image: LazyArray) -> np.ndarray:
    header, axes = image.attributes, len(image.shape)
    spacing = np.array(header["ElementSpacing"].split(), float)[:2]
    origin = next((header[key] for key in ("Offset", "Position", "Origin") if key in header), "0 0")
    turn = np.array(header["TransformMatrix"].split(), float) if "TransformMatrix" in header else np.eye(axes)
    matrix = np.eye(3)
    matrix[:2, :2], matrix[:2, 2] = turn.reshape(axes, axes).T[:2, :2] * spacing, origin.split()[:2]
    return matrix
