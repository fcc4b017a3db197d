import numpy as np

from trex_core.backends.gpu.families import Family
from trex_core.backends.gpu.launch import load_kernel, require_shape
from trex_core.backends.gpu.structs import stencil
from trex_core.backends.neighbours import DUAL_LIMIT, FAIR_A, FAIR_B
from trex_core.backends.projector import Array


class Routines(Family):
    def update_dual(self, dual: Array, x: Array, offsets: np.ndarray, gain: float, isotropic: bool) -> None:
        require_shape((len(offsets), *x.shape), dual=dual)
        load_kernel(self._xp, "priors.cu", "update_dual").over(
            x.size, dual, x, stencil(x.shape, offsets), min(gain, 1e30), DUAL_LIMIT, isotropic
        )

    def add_adjoint(self, out: Array, x: Array, dual: Array, offsets: np.ndarray, factor: float) -> None:
        require_shape(x.shape, out=out)
        require_shape((len(offsets), *x.shape), dual=dual)
        load_kernel(self._xp, "priors.cu", "add_adjoint").over(
            x.size, out, x, dual, stencil(x.shape, offsets), factor
        )

    def add_fair_gradient(self, out: Array, x: Array, offsets: np.ndarray, beta: float, delta: float) -> None:
        require_shape(x.shape, out=out)
        load_kernel(self._xp, "priors.cu", "add_fair_gradient").over(
            x.size, out, x, stencil(x.shape, offsets), beta, max(delta, 1e-30), FAIR_A, FAIR_B
        )
