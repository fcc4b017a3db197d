"""Reads a reference or a starting volume."""

from pathlib import Path

import numpy as np

from trex_core.errors import InputError
from trex_core.io.files import File, reading
from trex_core.io.readers import read_variables, reader_of
from trex_core.io.roles import distinct, listing


def read_array(path: str | Path, *, root: Path | None = None) -> np.ndarray:
    """The one image or volume in a file, as `write_volume` was given it. A .npy file is memory-mapped."""
    path = Path(path).absolute()
    file = File(path, path.name, root.resolve() if root else None)
    if not file.allows(path) or not path.exists():
        raise InputError(f"{path.name if root else path} does not exist")
    with reading(file.name):
        if path.name.lower().endswith((".nii", ".nii.gz")):
            from trex_core.io.writers import nifti

            return nifti.read(path)
        reader = reader_of(file, sniff=True) if path.is_file() else None
        if reader is None:
            raise InputError(f"{file.name} is not a NumPy, TIFF, HDF5, NIfTI or other file that TRex reads")
        variables = read_variables(file, reader)
        arrays = distinct(
            [variable for variable in variables if variable.is_numeric and len(variable.shape) >= 2]
        )
        if len(arrays) != 1:
            problem = next((variable.problem for variable in variables if variable.problem), None)
            raise InputError(
                problem or f"{file.name} must hold one image or volume, but has {listing(variables)}"
            )
        array = arrays[0].array[(slice(None),) * len(arrays[0].shape)]
        if reader == "images" and file.suffix in (".tif", ".tiff", ".btf"):
            from trex_core.io.writers import tiff

            return tiff.as_written(array, path)
        return array
