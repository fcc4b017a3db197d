"""HDF5, laid out as a NeXus NXdata group so that viewers plot it with its axes."""

import math

import h5py
import numpy as np

from trex_core.io.writers.layout import Layout, SparseFile
from trex_core.io.writers.volume import Volume


def layout(volume: Volume, head_bytes: int = 0) -> Layout:
    names = ["z", "y", "x"][-len(volume.shape) :]
    sparse = SparseFile()
    with h5py.File(sparse, "w") as file:
        # Given its place first of all, so that this depends on nothing else in the file.
        early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = file.create_dataset("volume", volume.shape, "<f4", dcpl=early, fill_time="never")
        offset = dataset.id.get_offset()
        # element_size_um is what Fiji's and ilastik's importers look for.
        dataset.attrs.update(
            units=volume.unit, voxel_mm=volume.voxel_mm, element_size_um=[volume.voxel_mm * 1e3] * 3
        )
        file.attrs.update(default="entry", creator="TRex")
        entry = file.create_group("entry")
        entry.attrs.update(NX_class="NXentry", default="data")
        entry["spec"] = volume.spec_json
        group = entry.create_group("data")
        group.attrs.update(NX_class="NXdata", signal="volume", axes=names)
        group["volume"] = dataset
        for name, length, first in zip(names, volume.shape, volume.first_mm[-len(names) :], strict=True):
            group[name] = first + np.arange(length) * volume.voxel_mm * (1 if name == "x" else -1)
            group[name].attrs["units"] = "mm"
    return Layout(*sparse.around(offset, 4 * math.prod(volume.shape)))
