"""What a plan will cost, and what to do when it does not fit."""

import math

from trex_core.backends.threads import thread_count
from trex_core.errors import InputError
from trex_core.geometry import Geometry
from trex_core.methods import method_class
from trex_core.methods.fbp.method import batch_floats
from trex_core.pipeline.output import WRITTEN_SLICES
from trex_core.pipeline.plan import Plan, Slab
from trex_core.spec.report import Estimate

RUNTIME_BYTES = 100 * 10**6
"""Python, the libraries and the kernels, before any array."""

# Seconds of one core for a voxel and a view; docs/performance.md has the machine.
_SART_SECONDS = {2: 3e-9, 3: 2.4e-9}
_FBP_SECONDS = 1e-9
_READ_SECONDS_A_RAY = 2e-8


def estimate(plan: Plan, geometry: Geometry, has_reference: bool) -> Estimate:
    """For a result that is written to disk."""
    costs = [_cost(plan, slab, has_reference) for slab in plan.slabs]
    return Estimate(
        memory_bytes=RUNTIME_BYTES + 4 * int(max(floats for floats, _ in costs)),
        result_bytes=4 * math.prod(geometry.shape),
        seconds=2 + sum(seconds for _, seconds in costs) / thread_count() ** 0.9,
    )


def _cost(plan: Plan, slab: Slab, has_reference: bool) -> tuple[float, float]:
    geometry, method = slab.geometry, plan.spec.method
    dimensions, voxels, rays = (
        len(geometry.shape),
        math.prod(geometry.shape),
        math.prod(geometry.projections_shape),
    )
    reference = math.prod(part.stop - part.start for part in slab.kept) * has_reference
    reading = rays * _READ_SECONDS_A_RAY
    if method.name == "fbp":
        seconds = voxels * geometry.view_count * _FBP_SECONDS
        written = 2 * min(WRITTEN_SLICES * math.prod(geometry.shape[-2:]), voxels)
        return voxels + reference + written + batch_floats(geometry, method), reading + seconds
    kind = method_class(method.name)
    cost, sweeps = kind.cost(method, dimensions), kind.cost_in_sweeps(method, geometry)
    workspace = (min(geometry.shape[-2] // 16, 32) + 3) * rays / geometry.view_count
    floats = cost.volumes * voxels + (1 + cost.projections) * rays + reference + workspace
    return floats, reading + sweeps * voxels * geometry.view_count * _SART_SECONDS[dimensions]


def check_fit(plan: Plan, geometry: Geometry, array_bytes: int, free_bytes: int, device: str) -> None:
    if array_bytes <= free_bytes:
        return
    ratio = array_bytes / max(free_bytes, 1)
    binning = math.ceil(ratio ** (1 / len(geometry.shape)))
    fixes = [f"bin the detector by {binning} (preprocess.bin) with voxels to match"]
    if geometry.is_3d:
        slices = int(min(plan.slabs[0].geometry.shape[0], geometry.shape[0]) / ratio * 0.7)
        fixes += [f"reconstruct about {slices} slices at a time (volume.slices)"] if slices else []
    fixes += ["set volume.extend to false"] if plan.spec.volume.extend else []
    fixes += ["use the method fbp, which works slab by slab"] if plan.spec.method.name != "fbp" else []
    raise InputError(
        f"needs {_size(array_bytes)} of memory, but {device} has {_size(free_bytes)}; {', or '.join(fixes)}",
        "volume.shape",
    )


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
