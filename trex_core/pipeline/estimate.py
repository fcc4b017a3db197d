"""What a task will cost."""

import math
from typing import NamedTuple

from trex_core.backends.threads import thread_count
from trex_core.backends.view_tables import is_upright
from trex_core.geometry import Geometry
from trex_core.geometry.boxes import Box, box_voxels
from trex_core.methods import method_class
from trex_core.methods.base import CONE_COLUMN_SLICES
from trex_core.pipeline.output import written_slices
from trex_core.pipeline.plan import Task
from trex_core.spec.options import MethodOptions
from trex_core.spec.report import Estimate

RUNTIME_BYTES = 100 * 10**6
"""Python, the libraries and the kernels, before any array."""
READ_RAYS = 2**20
"""Read and corrected at once."""
OUTSIDE_SHARE = 0.25
"""Of a slab's voxels: how much of what lies outside it is held at once."""

# Seconds of one core for a voxel and a view; docs/performance.md has the machine.
_SART_SECONDS = {2: 3e-9, 3: 2.2e-9}
_JOSEPH_OVER_UPRIGHT = 3
READ_SECONDS_A_RAY = 2e-8
_COPIES_WHILE_READING = 4  # as stored, corrected, weighted and transposed


class TaskCost(NamedTuple):
    seconds: float
    fixed_bytes: int
    ray_bytes: int
    """Of the arrays that could be mapped from disk."""

    @property
    def bytes(self) -> int:
        return self.fixed_bytes + self.ray_bytes


def task_cost(method: MethodOptions, slab: Geometry, has_outside: bool = False) -> TaskCost:
    kind = method_class(method.name)
    cost, voxels, rays = kind.cost(method, slab), math.prod(slab.shape), math.prod(slab.projections_shape)
    view = rays // slab.view_count
    reading = _COPIES_WHILE_READING * min(max(READ_RAYS, view), rays)
    writing = 2 * written_slices(slab.shape) * math.prod(slab.shape[1:])
    if kind.is_single_pass:
        fixed, mapped = voxels + max(cost.projections * rays + reading, writing), 0.0
    else:
        workspace = (min(slab.shape[-2] // 16, 32) + 3) * view
        passing = max(reading, workspace + has_outside * OUTSIDE_SHARE * voxels)
        mapped = (1 + cost.projections) * rays
        fixed = max(cost.volumes * voxels + passing, voxels + writing - mapped)
    columns = math.prod(slab.shape[1:]) * CONE_COLUMN_SLICES * (slab.is_3d and slab.has_point_source)
    sweep_seconds = (voxels + columns) * slab.view_count * _SART_SECONDS[len(slab.shape)]
    sweep_seconds *= 1 if is_upright(slab) else _JOSEPH_OVER_UPRIGHT
    seconds = rays * READ_SECONDS_A_RAY + (cost.sweeps + has_outside) * sweep_seconds
    return TaskCost(seconds, int(4 * fixed), int(4 * mapped))


def estimate(tasks: list[Task], kept: Box) -> Estimate:
    """For one process that writes the result to disk."""
    stored = sum(task.stored_bytes for task in tasks if not task.is_final)
    return Estimate(
        memory_bytes=RUNTIME_BYTES + max(task.memory_bytes for task in tasks),
        result_bytes=4 * box_voxels(kept),
        seconds=2 + sum(task.seconds for task in tasks) / thread_count() ** 0.9,
        scratch_bytes=stored + max(task.spilled_bytes for task in tasks),
        slabs=sum(task.is_final for task in tasks),
    )
