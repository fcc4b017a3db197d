"""What the kernels do for a voxel and a view, on the hosted GPU: python -m tests.gpu.instruction_counts"""

import math

from tests.gpu import hosted
from tests.gpu.cases import noise
from trex_core.backends.gpu.backend import open_gpu
from trex_core.backends.gpu.launch import all_kernel_names
from trex_core.backends.gpu.projector import GpuProjector
from trex_core.simulation import make_geometry


def count(machine, is_fast=True, size=64):
    """PTX instructions, and the 32-byte sectors of a warp's access: 4 for 32 neighbouring floats."""
    geometry, counts = make_geometry("cone", size, 7, slices=size), {}
    with open_gpu("cuda:0") as gpu:
        projector, views = GpuProjector(gpu, geometry, {"kernels"} if is_fast else set()), range(7)
        x, y = (gpu.to_device(noise(shape)) for shape in (projector.volume_shape, projector.data_shape))
        for name, call in {
            "FDK": lambda: projector.add_filtered(x, y, views),
            "projection": lambda: projector.forward(x),
            "back-projection": lambda: projector.backward(y),
            "SART": lambda: projector.sart_sweep(x, y, views, y),
        }.items():
            machine.reset()
            machine.watched = set(all_kernel_names())
            call()
            instructions, requests, sectors = (
                sum(work[key] for work in machine.work.values())
                for key in ("instructions", "requests", "sectors")
            )
            counts[name] = instructions / math.prod(geometry.shape) / len(views), sectors / requests
    return counts


if __name__ == "__main__":
    plain, fast = (count(hosted.install(), is_fast, size=128) for is_fast in (False, True))
    print("| | plain | fast | sectors an access |\n|---|---|---|---|")
    for name, (instructions, sectors) in fast.items():
        print(f"| {name} | {plain[name][0]:.0f} | {instructions:.0f} | {sectors:.1f} |")
