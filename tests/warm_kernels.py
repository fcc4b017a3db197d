"""Fills the kernel cache: python -m tests.warm_kernels"""

import trex_core

if __name__ == "__main__":
    for beam in ("fan", "cone"):
        scan = trex_core.simulate(beam=beam, size=16, views=12)
        for method in ({"name": "fbp"}, {"name": "art"}, {"name": "trex"}, {"name": "os"}, {"name": "auto"}):
            trex_core.reconstruct(scan.sinogram, scan.spec | {"method": method}, device="cpu")
