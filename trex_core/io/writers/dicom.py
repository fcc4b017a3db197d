"""A DICOM series of CT images, placed as NIfTI is: x, y and z are right, anterior and superior."""

import hashlib
import io
from collections.abc import Iterator

from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset
from pydicom.valuerep import format_number_as_ds

from trex_core.io.writers.bundles import Member, numbered_slices
from trex_core.io.writers.volume import GreyScale, Volume

_LOWEST_HU = -32768.0
_EMPTY = (
    *("PatientBirthDate", "PatientSex", "StudyDate", "StudyTime", "ReferringPhysicianName", "StudyID"),
    *("AccessionNumber", "PositionReferenceIndicator", "KVP", "AcquisitionNumber", "PatientPosition"),
)


def series(volume: Volume, stem: str, dtype: str = "<u2") -> Iterator[Member]:
    scale = volume.grey_scale("<u2")
    if volume.unit == "HU" and not volume.fixed_range:
        scale = GreyScale("<u2", _LOWEST_HU, 1)
    # The same volume keeps its identity, and another has another.
    key = repr((volume.spec_json, volume.statistics()))
    image = _common(volume, stem, scale, key)
    z, y, x = volume.first_mm
    for number, (name, values) in enumerate(numbered_slices(volume, ".dcm")):
        image.SOPInstanceUID = image.file_meta.MediaStorageSOPInstanceUID = _uid(key, name)
        image.InstanceNumber = number + 1
        image.ImagePositionPatient = _decimals(-x, -y, z - number * volume.voxel_mm)
        image.SliceLocation = image.ImagePositionPatient[2]
        image.PixelData = scale.encode(values).tobytes()
        content = io.BytesIO()
        image.save_as(content, enforce_file_format=True)
        yield name, [content.getvalue()]


def _common(volume: Volume, name: str, scale: GreyScale, key: str) -> Dataset:
    image = Dataset()
    image.file_meta = FileMetaDataset()
    image.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    image.SOPClassUID = image.file_meta.MediaStorageSOPClassUID = uid.CTImageStorage
    for keyword in _EMPTY:
        setattr(image, keyword, None)
    for keyword in ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID"):
        setattr(image, keyword, _uid(key, keyword))
    image.SpecificCharacterSet, image.Modality, image.Manufacturer = "ISO_IR 192", "CT", "TRex"
    image.PatientName = image.PatientID = "".join(c if c.isalnum() else "-" for c in name)[:32]
    image.ImageType, image.SeriesNumber = ["ORIGINAL", "PRIMARY", "AXIAL"], 1
    image.Rows, image.Columns = volume.shape[-2:]
    image.SamplesPerPixel, image.PhotometricInterpretation = 1, "MONOCHROME2"
    image.BitsAllocated, image.BitsStored, image.HighBit, image.PixelRepresentation = 16, 16, 15, 0
    image.PixelSpacing = _decimals(volume.voxel_mm, volume.voxel_mm)
    image.SliceThickness = image.PixelSpacing[0]
    image.ImageOrientationPatient = [-1, 0, 0, 0, 1, 0]
    image.RescaleIntercept, image.RescaleSlope = _decimals(scale.low, scale.step)
    image.RescaleType = "HU" if volume.unit == "HU" else "US"
    low, high = volume.fixed_range or volume.statistics()[:2]
    image.WindowCenter, image.WindowWidth = _decimals((low + high) / 2, high - low or 1)
    image.VOILUTFunction = "LINEAR_EXACT"  # the usual one needs a width of at least 1
    return image


def _decimals(*values: float) -> list[str]:
    return [format_number_as_ds(float(value)) for value in values]


def _uid(*parts: str) -> uid.UID:
    return uid.UID(f"2.25.{int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:16])}")
