"""Fills the kernel cache: python -m tests.warm_kernels"""

import trex_core
from trex_worker.compiling import compile_kernels

if __name__ == "__main__":
    compile_kernels()
    for beam in ("fan", "cone"):
        scan = trex_core.simulate(beam=beam, size=16, views=12)
        for name in ("art", "os"):
            trex_core.reconstruct(scan.sinogram, scan.spec | {"method": {"name": name}}, device="cpu")
