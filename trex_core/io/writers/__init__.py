"""Writes volumes, one module for each format."""

import importlib
import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trex_core.errors import InputError
from trex_core.io.writers.volume import Volume
from trex_core.spec import Spec


@dataclass(frozen=True)
class Format:
    suffix: str
    """Of the form that is a single file."""
    media_type: str
    label: str


SPEC_SUFFIX = ".spec.json"
"""Added to the name of a volume for the record of its settings."""
FORMATS = {
    "npy": Format(".npy", "application/octet-stream", "NumPy"),
    "tiff": Format(".tif", "image/tiff", "TIFF, 32-bit float"),
    "tiff16": Format(".tif", "image/tiff", "TIFF, 16-bit with its scale"),
    "hdf5": Format(".h5", "application/x-hdf5", "HDF5"),
    "nifti": Format(".nii", "application/octet-stream", "NIfTI"),
    "mrc": Format(".mrc", "application/octet-stream", "MRC"),
    "zarr": Format(".ome.zarr.zip", "application/zip", "OME-Zarr"),
}
_SUFFIXES = {
    "npy": (".npy",),
    "tiff": (".tif", ".tiff"),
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


def check_destination(path: str | Path, format: str | None = None) -> str:
    """The format, having checked that `path` can be written. Call it before the work, not after."""
    path = Path(path)
    format = format or format_for(path)
    if format not in FORMATS:
        raise InputError(f"there is no format {format!r:.40}; use one of {', '.join(FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; create it first")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"the folder {path.parent} cannot be written to; choose another")
    replaceable = path.is_file() or (format == "zarr" and (path / "zarr.json").is_file())
    if path.exists() and not replaceable:
        raise InputError(
            f"{path} is there already, and is not a volume that can be replaced; choose another name"
        )
    return format


def write_volume(volume: Any, path: str | Path, spec: Spec, format: str | None = None) -> None:
    """Write [z, y, x] or [y, x], slab by slab. `path` appears whole or not at all.

    OME-Zarr is a folder if `path` ends in .zarr, and else a zip.
    """
    path = Path(path)
    format = check_destination(path, format)
    module = importlib.import_module(f"{__name__}.{format.removesuffix('16')}")
    write = module.write_16_bit if format == "tiff16" else module.write
    with tempfile.TemporaryDirectory(prefix=".trex-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        write(Volume.of(volume, spec), draft)
        if draft.is_file():
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        if path.is_dir() or (draft.is_dir() and path.exists()):
            shutil.move(path, Path(folder, f"{path.name}.old"))
        draft.replace(path)


def write_spec(spec: Spec, path: Path) -> None:
    """As JSON with one line for each field, so that a long list of angles stays out of the way."""
    sections = [
        f'  "{name}": {{'
        + ",".join(f'\n    "{key}": {json.dumps(value)}' for key, value in fields.items())
        + "\n  }"
        for name, fields in spec.to_dict().items()
    ]
    with tempfile.TemporaryDirectory(prefix=".trex-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_text("{\n" + ",\n".join(sections) + "\n}\n")
        draft.replace(path)
