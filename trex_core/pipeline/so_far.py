"""A cut volume as far as it has come: each voxel from the latest pass that has reached it."""

import numpy as np

from trex_core.geometry.boxes import Box, box_shape
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.workspace import Workspace


def slice_so_far(plan: Plan, workspace: Workspace, axis: int, index: int, step: int = 1) -> np.ndarray:
    """Every `step`-th voxel of one slice of the result. What no pass has reached is 0."""
    wanted = [np.arange(start, stop, step) for start, stop in plan.kept]
    wanted[axis] = np.array([plan.kept[axis][0] + index])
    image = np.zeros([len(indices) for indices in wanted], np.float32)
    is_open = np.ones(image.shape, bool)
    for slabs in plan.passes()[::-1]:
        for number, slab in slabs.items():
            voxels = [
                (indices >> slab.level) - span[0] for indices, span in zip(wanted, slab.own, strict=True)
            ]
            inside = [(at >= 0) & (at < size) for at, size in zip(voxels, box_shape(slab.own), strict=True)]
            place = np.ix_(*inside)
            if is_open[place].any() and workspace.has_array(number):
                picked = np.ix_(*(at[chosen] for at, chosen in zip(voxels, inside, strict=True)))
                image[place] = np.where(is_open[place], workspace.array(number)[picked], image[place])
                is_open[place] = False
    return image.squeeze(axis)


def resampled(image: np.ndarray, own: Box, level: int, wanted: Box) -> np.ndarray:
    """The part `wanted` of level 0, from an image that holds `own` of `level`."""
    return image[np.ix_(*((np.arange(*span) >> level) - at[0] for span, at in zip(wanted, own, strict=True)))]
