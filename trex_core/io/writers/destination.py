"""The formats that can be written, and which of them a path asks for."""

import importlib
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.errors import InputError
from trex_core.io.writers.bundles import SLICE_PREFIX, Member
from trex_core.io.writers.layout import Layout
from trex_core.io.writers.packing import Progress
from trex_core.io.writers.volume import Volume
from trex_core.spec import Spec


@dataclass(frozen=True)
class Format:
    suffix: str
    """Of the form that is a single file."""
    media_type: str
    label: str
    module: str = ""
    """Left out: the format's name."""
    layout: str = "layout"
    series_of: str = ""
    """For a format of several files: their type."""
    is_scaled: bool = False


SPEC_SUFFIX = ".spec.json"
"""Added to the name of a volume for the record of its settings."""
_ZIP = "application/zip"
FORMATS = {
    "npy": Format(".npy", "application/octet-stream", "NumPy"),
    "tiff": Format(".tif", "image/tiff", "TIFF, 32-bit float"),
    "tiff16": Format(
        ".tif", "image/tiff", "TIFF, 16-bit with its scale", "tiff", "layout_16_bit", is_scaled=True
    ),
    "tiff8": Format(
        ".tif", "image/tiff", "TIFF, 8-bit with its scale", "tiff", "layout_8_bit", is_scaled=True
    ),
    "bigtiff": Format(".btf", "image/tiff", "BigTIFF, 32-bit float", "tiff", "layout_big"),
    "tiff-series": Format(".zip", _ZIP, "A TIFF for each slice, 32-bit float", "tiff", series_of="<f4"),
    "tiff16-series": Format(
        ".zip", _ZIP, "A TIFF for each slice, 16-bit", "tiff", series_of="<u2", is_scaled=True
    ),
    "tiff8-series": Format(
        ".zip", _ZIP, "A TIFF for each slice, 8-bit", "tiff", series_of="u1", is_scaled=True
    ),
    "dicom": Format(".zip", _ZIP, "DICOM series", series_of="<u2", is_scaled=True),
    "vgi": Format(".zip", _ZIP, "Raw with .vgi, for VGSTUDIO", series_of="<f4", is_scaled=True),
    "nrrd": Format(".nrrd", "application/octet-stream", "NRRD"),
    "hdf5": Format(".h5", "application/x-hdf5", "HDF5"),
    "nifti": Format(".nii", "application/octet-stream", "NIfTI"),
    "mrc": Format(".mrc", "application/octet-stream", "MRC"),
    "zarr": Format(".ome.zarr.zip", "application/zip", "OME-Zarr"),
}
_SUFFIXES = {
    "npy": (".npy",),
    "tiff": (".tif", ".tiff"),
    "bigtiff": (".btf", ".tf8"),
    "tiff-series": (".tifs", ".tiffs"),
    "dicom": (".dcm", ".dicom"),
    "vgi": (".vgi",),
    "nrrd": (".nrrd",),
    "hdf5": (".h5", ".hdf5", ".hdf", ".nxs"),
    "nifti": (".nii", ".nii.gz"),
    "mrc": (".mrc", ".rec"),
    "zarr": (".zarr", ".zarr.zip", ".ozx"),
}


def format_for(path: str | Path) -> str:
    """The format that a file name asks for."""
    name = Path(path).name
    for format, suffixes in _SUFFIXES.items():
        if name.lower().endswith(suffixes):
            return format
    known = ", ".join(suffixes[0] for suffixes in _SUFFIXES.values())
    raise InputError(f"{name} names no format that can be written; end it with one of {known}")


def file_stem(title: str, method: str, job_id: str) -> str:
    """For the volume of a job, and safe on any system."""
    name = re.sub(r"[^\w-]+", "-", title).strip("-")[:50] or "volume"
    return f"{name}-{method}-{job_id[:6]}"


def check_destination(path: str | Path, format: str | None = None) -> str:
    """The format, having checked that `path` can be written. Call it before the work, not after."""
    path = Path(path)
    format = format or format_for(path)
    check_format(format)
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; create it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"the folder {path.parent} cannot be written to; choose another")
    replaceable = path.is_file() or (format == "zarr" and (path / "zarr.json").is_file())
    if FORMATS[format].series_of and path.is_dir():
        replaceable = all(
            re.fullmatch(rf"{SLICE_PREFIX}\d+\.(tif|dcm)", file.name) for file in path.iterdir()
        )
    if format == "vgi" and path.suffix != ".zip" and path.with_suffix(".raw").exists() and not path.exists():
        raise InputError(
            f"{path.with_suffix('.raw')} is there already, and would be lost; choose another name"
        )
    if path.exists() and not replaceable:
        raise InputError(
            f"{path} is there already, and is not a volume that can be replaced; choose another name"
        )
    return format


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise InputError(f"there is no format {format!r:.40}; use one of {', '.join(FORMATS)}")


def layout_of(volume: Volume, format: str, head_bytes: int = 0) -> Layout:
    """A format whose head holds the spec pads it to `head_bytes`, a multiple of 16."""
    return getattr(_module(format), FORMATS[format].layout)(volume, head_bytes)


def members_of(volume: Volume, format: str, stem: str) -> Iterator[Member]:
    """For a format of several files."""
    return _module(format).series(volume, stem, FORMATS[format].series_of)


def is_converted(format: str, spec: Spec) -> bool:
    """Whether the file does not give the volume back, which must then be kept beside it until the end."""
    output = spec.output
    is_rescaled = output and (output.water_per_mm or (output.range and FORMATS[format].is_scaled))
    return bool(FORMATS[format].series_of or format == "tiff8" or is_rescaled)


def is_packed(path: Path, format: str) -> bool:
    """Whether the file is scaled or compressed, and so cannot take slices in any order."""
    return format in ("tiff16", "zarr") or (format == "nifti" and path.suffix.lower() == ".gz")


def pack(volume: Volume, path: Path, format: str, progress: Progress) -> Iterator[None]:
    """For a file that `is_packed`. OME-Zarr is a folder if `path` ends in .zarr, and else a zip."""
    zarr = "pack_folder" if path.suffix.lower() == ".zarr" else "pack_zip"
    name = {"tiff16": "pack_16_bit", "nifti": "pack_gzip", "zarr": zarr}[format]
    return getattr(_module(format), name)(volume, path, progress)


def unpack(path: Path, format: str, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    """The voxels of a file that `pack` wrote, in order."""
    name = {"tiff16": "unpack_16_bit", "nifti": "unpack_gzip", "zarr": "unpack"}[format]
    return getattr(_module(format), name)(path, shape)


def put_in_place(draft: Path, path: Path) -> None:
    """Rename `draft`. What a rename cannot replace is first moved beside the draft."""
    if path.is_dir() or (draft.is_dir() and path.exists()):
        shutil.move(path, draft.with_name(f"{draft.name}.old"))
    try:
        draft.replace(path)
    except PermissionError:  # Windows, while a program has it open or mapped.
        raise InputError(
            f"{path} is in use and cannot be replaced; close it, or choose another name"
        ) from None


def _module(format: str) -> Any:
    # Imported late: each format's library takes 5 to 15 MB.
    return importlib.import_module(f"{__package__}.{FORMATS[format].module or format}")
