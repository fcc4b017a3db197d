"""HDF5, laid out as a NeXus NXdata group so that viewers plot it with its axes."""

from pathlib import Path

import h5py
import numpy as np

from trex_core.io.writers.volume import Volume


def write(volume: Volume, path: Path) -> None:
    names = ["z", "y", "x"][-len(volume.shape) :]
    with h5py.File(path, "w") as file:
        file.attrs.update(default="entry", creator="TRex")
        entry = file.create_group("entry")
        entry.attrs.update(NX_class="NXentry", default="data")
        entry["spec"] = volume.spec_json
        group = entry.create_group("data")
        group.attrs.update(NX_class="NXdata", signal="volume", axes=names)
        dataset = group.create_dataset("volume", volume.shape, np.float32)
        # element_size_um is what Fiji's and ilastik's importers look for.
        dataset.attrs.update(
            units="1/mm", voxel_mm=volume.voxel_mm, element_size_um=[volume.voxel_mm * 1e3] * 3
        )
        file["volume"] = dataset
        for name, length, first in zip(names, volume.shape, volume.first_mm[-len(names) :], strict=True):
            group[name] = first + np.arange(length) * volume.voxel_mm * (1 if name == "x" else -1)
            group[name].attrs["units"] = "mm"
        start = 0
        for slab in volume.slabs():
            if volume.is_3d:
                dataset[start : start + len(slab)] = slab
            else:
                dataset[...] = slab[0]
            start += len(slab)
