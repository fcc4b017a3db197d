"""One image, the pages of one file, or a series of files. It decodes TIFF and PNG itself."""

import importlib
import json
import logging
import math
import struct
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import tifffile

from trex_core.errors import InputError
from trex_core.io.files import File, reading
from trex_core.io.lazy_array import LazyArray
from trex_core.io.readers import OTHER_IMAGES
from trex_core.io.readers.planes import Plane, Planes, Stack, check_size, stored_rows

# What tifffile logs about a damaged file is raised here as an error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read(file: File) -> list[LazyArray]:
    planes, shape, dtype = _open(file)
    stack = Stack(len(planes), planes.__getitem__, shape, dtype)
    if len(planes) == 1:
        return [LazyArray("", shape, dtype, lambda: planes[0](slice(None)), [file])]
    return [LazyArray("", (len(planes), *shape), dtype, lambda: stack, [file])]


def read_series(files: Sequence[File], pattern: str) -> LazyArray:
    """One stack. Only the first file is opened now, unless it has several pages."""
    first, shape, dtype = _open(files[0])
    opened = {0: first}

    def planes_of(index: int) -> list[Plane]:
        if index not in opened:
            planes, its_shape, its_dtype = _open(files[index])
            if its_shape != shape or its_dtype != dtype or (len(first) == 1 and len(planes) > 1):
                raise InputError(
                    f"{files[index].name} is {its_dtype} {[len(planes), *its_shape]}, but "
                    f"{files[0].name} is {dtype} {[len(first), *shape]}; remove the stray one"
                )
            opened[index] = planes
        return opened[index]

    if len(first) > 1:
        every = [plane for index in range(len(files)) for plane in planes_of(index)]
        stack = Stack(len(every), every.__getitem__, shape, dtype)
    else:
        stack = Stack(len(files), lambda index: planes_of(index)[0], shape, dtype)
    return LazyArray("", (stack.count, *shape), dtype, lambda: stack, list(files), pattern=pattern)


def _open(file: File) -> Planes:
    if module := "headerless" if file.layout else file.kind or OTHER_IMAGES.get(file.suffix):
        with reading(file.name):
            return importlib.import_module(f"{__package__}.{module}").planes(file)
    with reading(file.name), file.path.open("rb") as stream:
        start = stream.read(26)
        if start.startswith(b"\x89PNG"):
            width, height, depth, colour = struct.unpack(">IIBB", start[16:])
            check_size(file, (height, width))
            dtype = np.dtype(np.uint16 if depth == 16 else np.uint8)
            return [partial(_png_rows, file, colour != 0)], (height, width), dtype
        stream.seek(0)
        # Given a stream and told that it is not OME, tifffile opens no other file.
        with tifffile.TiffFile(stream, is_ome=False) as tiff:
            return _tiff_planes(file, tiff)


def _tiff_planes(file: File, tiff: tifffile.TiffFile) -> Planes:
    pages: list[Any] = [page for page in tiff.pages if not getattr(page, "is_reduced", False)]
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    if not pages or any(tiff.filehandle.read(tiff.tiff.offsetsize)):
        raise EOFError(f"it ends after {len(pages)} pages")
    first = pages[0]
    check_size(file, first.shape)
    shape, dtype = (first.imagelength, first.imagewidth), np.dtype(first.dtype)
    # A smaller page of another size is a thumbnail.
    pages = [page for page in pages if page.shape == first.shape or page.size * 4 > first.size]
    if any(page.shape != first.shape or page.dtype != dtype for page in pages):
        raise InputError(f"the pages of {file.name} differ in size or type; save only the projections")
    if any(max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size for page in pages):
        raise EOFError("its pixels run past its end")
    declared = _declared_shape(tiff, first)
    if first.samplesperpixel > 1 and declared and len(declared) == 3 and first.axes == "SYX":
        # tifffile saves a stack of three or four images as the colour planes of one.
        return [partial(_colour_plane, file, plane) for plane in range(first.samplesperpixel)], shape, dtype
    count = math.prod(declared) // first.size if declared else len(pages)
    raw = first.is_final and first.ndim == 2
    stored = dtype.newbyteorder(tiff.byteorder)
    if count > len(pages):
        # ImageJ writes a large stack as one page, followed by the pixels of the rest.
        if not raw or len(pages) > 1 or first.dataoffsets[0] + count * first.nbytes > tiff.filehandle.size:
            raise EOFError(f"it has {len(pages)} of {count} pages")
        offsets = [first.dataoffsets[0] + index * first.nbytes for index in range(count)]
    elif raw and all(page.is_final for page in pages):
        offsets = [page.dataoffsets[0] for page in pages]
    else:
        return [partial(_decoded_rows, file, page.offset, page.index) for page in pages], shape, dtype
    return [partial(stored_rows, file, offset, shape, stored) for offset in offsets], shape, dtype


def _declared_shape(tiff: tifffile.TiffFile, first: Any) -> list[int] | None:
    if tiff.is_imagej:
        return [int((tiff.imagej_metadata or {}).get("images", 1)), *first.shape]
    if (first.shaped_description or "").startswith("{"):
        return json.loads(first.shaped_description).get("shape")
    return None


def _decoded_rows(file: File, offset: int, index: int, rows: slice) -> np.ndarray:
    with reading(file.name), file.path.open("rb") as stream, tifffile.TiffFile(stream, is_ome=False) as tiff:
        tiff.filehandle.seek(offset)
        page = tifffile.TiffPage(tiff, index=index)
        if page.ndim > 2:
            return _grey(np.moveaxis(page.asarray(), page.axes.index("S"), -1), file)[rows]
        start, stop, _ = rows.indices(page.imagelength)
        if page.is_tiled or stop - start == page.imagelength:
            return page.asarray(maxworkers=1)[rows]
        strips = []
        for strip in range(start // page.rowsperstrip, (stop - 1) // page.rowsperstrip + 1):
            stream.seek(page.dataoffsets[strip])
            decoded: Any = page.decode(
                stream.read(page.databytecounts[strip]), strip, jpegtables=page.jpegtables
            )
            strips.append(decoded[0][0, :, :, 0])
        skipped = start % page.rowsperstrip
        return np.concatenate(strips)[skipped : skipped + stop - start]


def _colour_plane(file: File, plane: int, rows: slice) -> np.ndarray:
    with reading(file.name), file.path.open("rb") as stream, tifffile.TiffFile(stream, is_ome=False) as tiff:
        return tiff.pages[0].asarray()[plane, rows]


def _png_rows(file: File, coloured: bool, rows: slice) -> np.ndarray:
    import imagecodecs

    with reading(file.name):
        image = imagecodecs.png_decode(file.path.read_bytes())
    return (_grey(image, file) if coloured or image.ndim > 2 else image)[rows]


def _grey(image: np.ndarray, file: File) -> np.ndarray:
    """One channel of a grey image that was saved in colour, with or without alpha."""
    if image.shape[-1] > 2 and (image[..., 1:3] != image[..., :1]).any():
        raise InputError(f"{file.name} is in colour, so its values are not measurements; export it in grey")
    return image[..., 0]
