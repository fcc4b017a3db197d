"""One module for each format. Each turns a file into `LazyArray`s and imports its library only then."""

import importlib

from trex_core.io.files import File, reading
from trex_core.io.lazy_array import LazyArray

RAW_SUFFIXES = (".raw", ".bin", ".img")
OTHER_IMAGES = {
    **dict.fromkeys([".fits", ".fit", ".fts"], "fits"),
    **dict.fromkeys([".dcm", ".dicom", ".ima"], "dicom"),
    ".edf": "edf",
    ".xrm": "zeiss",
}
"""The modules that offer `planes(file)`."""
IMAGE_SUFFIXES = (".tif", ".tiff", ".btf", ".png", *OTHER_IMAGES)
_MODULES = {
    "numpy_files": (".npy", ".npz"),
    "hdf5": (".h5", ".hdf5", ".hdf", ".he5", ".nxs", ".nx", ".nx5", ".nexus"),
    "matlab": (".mat",),
    "mrc": (".mrc", ".mrcs", ".st", ".ali", ".rec"),
    "metaimage": (".mha", ".mhd"),
    "zeiss": (".txrm", ".txm"),
    "images": IMAGE_SUFFIXES,
}
_SIGNATURES = {
    b"\x93NUMPY": "numpy_files",
    b"\x89HDF": "hdf5",
    b"MATLAB": "matlab",
    b"II*\0": "images",
    b"MM\0*": "images",
}


def reader_of(file: File, *, sniff: bool = False) -> str | None:
    """The module that reads a file, by its suffix or else, with `sniff`, by its first bytes."""
    module = next((module for module, suffixes in _MODULES.items() if file.suffix in suffixes), None)
    module = "images" if file.layout else module
    if module or not sniff:
        return module
    with reading(file.name), file.path.open("rb") as stream:
        start = stream.read(8)
    return next((module for signature, module in _SIGNATURES.items() if start.startswith(signature)), None)


def read_variables(file: File, reader: str) -> list[LazyArray]:
    module = importlib.import_module(f"{__name__}.{reader}")
    with reading(file.name):
        if not file.path.stat().st_size:
            raise EOFError("it is empty")
        return module.read(file)
