"""NIfTI-1, with x, y and z as its R, A and S, and the spec as a comment extension."""

import gzip
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from trex_core.io.writers.volume import Volume


def write(volume: Volume, path: Path) -> None:
    affine = np.diag([volume.voxel_mm, -volume.voxel_mm, -volume.voxel_mm, 1.0])
    affine[:3, 3] = volume.first_mm[::-1]
    header = nibabel.Nifti1Header(endianness="<")
    header.set_data_shape(volume.voxels.shape[::-1])
    header.set_data_dtype(np.float32)
    header.set_qform(affine, "scanner")
    header.set_sform(affine, "scanner")
    header.set_xyzt_units("mm")
    header["descrip"] = b"TRex: attenuation in 1/mm"
    header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", volume.spec_json.encode()))
    file: Any = gzip.open(path, "wb", 1) if path.suffix.lower() == ".gz" else path.open("wb")  # noqa: SIM115
    with file:
        header.write_to(file)
        file.write(bytes(header.get_data_offset() - file.tell()))
        for slab in volume.slabs():
            file.write(slab.tobytes())


def read(path: Path) -> np.ndarray:
    image: Any = nibabel.as_closest_canonical(nibabel.load(path))
    voxels = np.atleast_3d(np.asanyarray(image.dataobj)).T[::-1, ::-1]
    return voxels[0] if len(voxels) == 1 else voxels
