"""What 2000³ would cost on GPUs, on paper: python -m benchmarks.gpu_forecast

The tasks are a real plan's. The host's rates are measured here, and the GPU's are assumed.
"""

import heapq
import math
import tempfile
import time
from collections import Counter
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table
from trex_core import Spec
from trex_core.geometry.boxes import box_voxels
from trex_core.methods.automatic import schedule
from trex_core.pipeline.levels import Level, base_geometry
from trex_core.pipeline.planning import Budget, make_plan
from trex_core.pipeline.workspace import Workspace
from trex_core.scans import open_scan
from trex_core.simulation import Ellipsoid, line_integrals, make_geometry
from trex_core.spec.cuts import SHARED_WORK

SIZE, VIEWS, GPU_BYTES = 2000, 200, 24e9
INSTRUCTIONS_A_SECOND, GPU_BYTES_A_SECOND, SHARED_DISK_BYTES_A_SECOND = 5e12, 6e11, 2e9
SART_INSTRUCTIONS, PROJECTION_INSTRUCTIONS = 128, 72  # for a voxel and a view, counted in the PTX
PRIOR_BYTES = 17 * 28  # for a voxel and a sweep: 17 passes over the image, the dual and the guide
SEARCH_SLICES = 16


def host_rates():
    """Rays a second from 16-bit counts, and voxels a second stored and read back, on one core."""
    counts = np.random.default_rng(0).integers(9000, 30000, (16, 512, 2000), np.uint16)
    spec = {"geometry": {"beam": "parallel", "angles_deg": {"step": 1}, "center_px": 999.5}}
    scan = open_scan(counts, Spec.parse(spec | {"preprocess": {"air_counts": 30000}}))
    started = time.perf_counter()
    for view in range(len(counts)):
        np.ascontiguousarray(scan.line_integrals(slice(view, view + 1)).transpose(0, 2, 1))
    reading, started = counts.size / (time.perf_counter() - started), time.perf_counter()
    slab = np.ones((16, 2000, 2000), np.float32)
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder))
        with workspace.storing(0, slab.shape) as store:
            store(slab)
        np.ascontiguousarray(workspace.array(0).transpose(1, 2, 0))
    return reading, slab.size / (time.perf_counter() - started)


def planned():
    small = make_geometry("cone", 100, 1)
    view = line_integrals([Ellipsoid(0.1, (0, 0, 0), (4.5, 4, 4))], small)[0, 10:110, 1:101]
    data = np.broadcast_to(view.repeat(20, 0).repeat(20, 1), (VIEWS, SIZE, SIZE))
    geometry = {"beam": "cone", "angles_deg": {"step": 360 / VIEWS}, "pixel_mm": 0.1, "center_px": 999.5}
    geometry |= {"source_origin_mm": 500, "source_detector_mm": 1000}
    scan = open_scan(data, Spec.parse({"input": {"kind": "line_integrals"}, "geometry": geometry}))
    plan = make_plan(scan, Budget(GPU_BYTES, is_host=False, most_work=SHARED_WORK))
    return plan, base_geometry(scan.geometry, plan.margins, plan.rows)


def costs(task, base, reading, moving):
    """Seconds on the GPU, and on the host."""
    sweeps = 0.75 * schedule.budget("balanced", base).most if not task.level else 40
    if task.kind != "solve":
        voxels, rays = SEARCH_SLICES * SIZE**2, math.prod(base.projections_shape) * (task.kind == "choose")
        outside = 0
    else:
        slab = Level(base, task.level).part(task.box, task.rows)
        voxels, outside = (
            box_voxels(task.box),
            max(slab.rows - slab.shape[0], 0) * 2 * math.prod(slab.shape[1:]),
        )
        rays = 2 * math.prod(slab.projections_shape) * 4**task.level  # with the weights
    sweep = voxels * (VIEWS * SART_INSTRUCTIONS / INSTRUCTIONS_A_SECOND + PRIOR_BYTES / GPU_BYTES_A_SECOND)
    gpu = sweeps * sweep + outside * VIEWS * PROJECTION_INSTRUCTIONS / INSTRUCTIONS_A_SECOND
    return gpu, rays / reading + (outside + task.stored_bytes / 4) / moving


def main():
    (reading, moving), (plan, base) = host_rates(), planned()
    print(f"host: {reading / 1e6:.0f} M rays/s, {moving / 1e6:.0f} M voxels/s; cuts: {plan.spec.cuts}")
    rows = []
    for gpus in (1, 4, 32):
        spent = Counter()
        for _, stage in groupby(plan.tasks, lambda task: task.stage):
            tasks, busy = list(stage), [0.0] * gpus
            for task in tasks:
                heapq.heapreplace(busy, busy[0] + sum(costs(task, base, reading, moving)))
            disk = sum(task.stored_bytes for task in tasks) / SHARED_DISK_BYTES_A_SECOND
            kind = "search" if tasks[0].kind == "choose" else "coarse" if tasks[0].level else "slabs"
            spent[kind] += max(*busy, disk)
        spent["join"] = plan.estimate.result_bytes / 4 / moving
        rows.append([str(gpus), *(f"{value / 60:.1f}" for value in (*spent.values(), spent.total()))])
    print_table(["GPUs", "search", "coarse passes", "slabs", "joining", "minutes in all"], rows)


if __name__ == "__main__":
    main()
