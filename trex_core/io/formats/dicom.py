"""DICOM projections: a rotational run in one file, or a series of single frames."""

from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io import roles
from trex_core.io.angles import Angles
from trex_core.io.assembly import assemble
from trex_core.io.files import File
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan, Size
from trex_core.io.readers import OTHER_IMAGES, reader_of
from trex_core.io.scan_files import ScanFiles

_CT_PD_GROUP = 0x7031
_SIZES: dict[Size, tuple[str, ...]] = {
    "source_origin_mm": ("DistanceSourceToPatient", "RadiationMachineSAD", "DistanceSourceToIsocenter"),
    "source_detector_mm": ("DistanceSourceToDetector", "RTImageSID"),
}
_SPACINGS = ("ImagerPixelSpacing", "ImagePlanePixelSpacing", "DetectorElementSpacing")


def detect(files: ScanFiles) -> bool:
    others = [file for file in files if reader_of(file) and OTHER_IMAGES.get(file.suffix) != "dicom"]
    # A scanner may save its own volume as DICOM beside projections of another format.
    return (
        len(others) < 8 and any(map(_is_dicom, files)) and not any(reader_of(f) != "images" for f in others)
    )


def read(files: ScanFiles) -> RawScan:
    from trex_core.io.readers import dicom
    from trex_core.io.readers.images import read_series

    runs: dict[str, list[tuple[File, Any]]] = {}
    for file in filter(_is_dicom, files):
        if "Rows" in (tags := dicom.header(file)):
            role = roles.role_of(LazyArray.unreadable("", "", file))
            own = file.name if int(tags.get("NumberOfFrames") or 1) > 1 else ""
            runs.setdefault(f"{role} {tags.get('SeriesInstanceUID')} {own}", []).append((file, tags))
    headers, series = {}, []
    for run in runs.values():
        run.sort(key=lambda member: int(member[1].get("InstanceNumber") or 0))
        series.append(read_series([file.read_as("dicom") for file, _ in run], run[0][0].name))
        headers[series[-1]] = [tags for _, tags in run]
    own_files = files.only(*(file for file in files.given if not _is_dicom(file)))
    own_files.ready = series
    try:
        raw = assemble(own_files, describe=lambda raw, data, _: _describe(raw, data, headers.get(data, [])))
    finally:
        files.draft = own_files.draft
    raw.files = list(files.given)
    assert raw.data is not None
    angles = _angles(headers.get(raw.data, []))
    if len(angles) == raw.data.shape[0] and np.ptp(angles) and not files.wanted.angles:
        origin = f"the headers of {raw.data.label}"
        raw.angles = lambda _: Angles(np.unwrap(angles, period=360), "deg", origin)
    return raw


def _is_dicom(file: File) -> bool:
    if reader_of(file) and OTHER_IMAGES.get(file.suffix) != "dicom":
        return False
    with file.path.open("rb") as stream:
        return stream.read(132)[128:] == b"DICM"


def _describe(raw: RawScan, data: LazyArray, headers: list[Any]) -> None:
    if not headers:
        return
    tags, name = headers[0], data.files[0].name
    if len(tags.group_dataset(_CT_PD_GROUP)):
        raise InputError(
            f"{name} is DICOM-CT-PD, whose flying focal spot TRex does not read; rebin it, and give a spec"
        )
    if tags.get("Modality") in ("CT", "MR", "PT") and "ImagePositionPatient" in tags:
        raise InputError(f"{name} is a slice that was already reconstructed; give the projections")
    raw.learn(name, axes=["view", "row", "column"])
    for size, keys in _SIZES.items():
        for key in filter(tags.get, keys):
            raw.learn_size(size, float(tags.get(key)), f"{key} in {name}")
    for key in filter(tags.get, _SPACINGS):
        height, width = map(float, tags.get(key))
        raw.learn(f"{key} in {name}", pixel_mm=width, pixel_height_mm=height)
    raw.learn("DICOM's images as stored; no real scan has confirmed it", flip_columns=False, assumed=True)
    if tilt := float(tags.get("PositionerSecondaryAngle") or 0):
        raw.learn(
            f"PositionerSecondaryAngle in {name}", lamino_deg=tilt if abs(tilt) > 1 else None, assumed=True
        )


def _angles(headers: list[Any]) -> np.ndarray:
    angles: list[float] = []
    for tags in headers:
        start = next(
            (tags.get(key) for key in ("PositionerPrimaryAngle", "GantryAngle") if key in tags), None
        )
        count = int(tags.get("NumberOfFrames") or 1)
        steps = np.array(tags.get("PositionerPrimaryAngleIncrement") or 0, float, ndmin=1)
        if start is None or len(steps) not in (1, count):
            return np.zeros(0)
        # The standard counts each from the first angle, but some makers count from the one before.
        is_relative = len(steps) > 2 and np.ptp(steps[1:]) < np.abs(steps[1:]).mean()
        offsets = steps * np.arange(count) if len(steps) == 1 else np.cumsum(steps) if is_relative else steps
        angles += list(float(start) + offsets)
    return np.array(angles)
