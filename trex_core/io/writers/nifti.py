"""NIfTI-1, with x, y and z as its R, A and S, and the spec as a comment extension."""

import gzip
import io
import math
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from trex_core.io.writers.layout import Layout
from trex_core.io.writers.packing import Progress, append, layers
from trex_core.io.writers.volume import Volume, as_3d

_BYTES_BEFORE_COMMENT = 360
# RFC 1952: deflate, with no name and no time. RFC 1951: an empty last block.
_GZIP_HEADER, _LAST_BLOCK = b"\x1f\x8b\x08\0\0\0\0\0\x04\xff", b"\x03\0"


def layout(volume: Volume, head_bytes: int = 0) -> Layout:
    affine = np.diag([volume.voxel_mm, -volume.voxel_mm, -volume.voxel_mm, 1.0])
    affine[:3, 3] = volume.first_mm[::-1]
    header = nibabel.Nifti1Header(endianness="<")
    header.set_data_shape(as_3d(volume.shape)[::-1])
    header.set_data_dtype(np.float32)
    header.set_qform(affine, "scanner")
    header.set_sform(affine, "scanner")
    header.set_xyzt_units("mm")
    header["descrip"] = f"TRex: attenuation in {volume.unit}".encode()
    comment = volume.spec_json.encode().ljust(head_bytes - _BYTES_BEFORE_COMMENT, b"\0")
    header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", comment))
    head = io.BytesIO()
    header.write_to(head)
    return Layout(head.getvalue().ljust(header.get_data_offset(), b"\0"))


def pack_gzip(volume: Volume, path: Path, progress: Progress) -> Iterator[None]:
    """One gzip member, as some viewers read no more. Each layer is deflated alone, as pigz does."""

    def deflated(pieces: Iterable[bytes]) -> Iterator[bytes]:
        compressor = zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
        for piece in pieces:
            progress["crc"] = zlib.crc32(piece, progress["crc"])
            progress["length"] += len(piece)
            yield compressor.compress(piece)
        yield compressor.flush(zlib.Z_FULL_FLUSH)

    if "bytes" not in progress:
        progress.update(crc=0, length=0)
        append(path, [_GZIP_HEADER, *deflated([layout(volume).head])], progress)
    for start, stop in layers(volume, progress):
        append(path, deflated(slab.tobytes() for slab in volume.slabs(start, stop)), progress)
        yield
    append(path, [_LAST_BLOCK, struct.pack("<II", progress["crc"], progress["length"] % 2**32)], progress)


def unpack_gzip(path: Path, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    with gzip.open(path) as file:
        file.seek(nibabel.Nifti1Header.from_fileobj(file).get_data_offset())
        for _ in range(as_3d(shape)[0]):
            yield np.frombuffer(file.read(4 * math.prod(shape[-2:])), "<f4")


def read(path: Path) -> np.ndarray:
    image: Any = nibabel.as_closest_canonical(nibabel.load(path))
    voxels = np.atleast_3d(np.asanyarray(image.dataobj)).T[::-1, ::-1]
    return voxels[0] if len(voxels) == 1 else voxels
