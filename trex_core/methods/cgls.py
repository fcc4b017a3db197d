"""Conjugate gradients on AᵀA·x = Aᵀp. A clip would spoil the conjugacy, so there is none."""

from typing import Literal

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.row_action import residual
from trex_core.spec.options import IterativeSpec


class CglsSpec(IterativeSpec):
    """Conjugate gradients on least squares. Values may come out negative."""

    name: Literal["cgls"] = "cgls"


class Cgls(Method):
    """Hestenes and Stiefel (1952)."""

    options, listed, has_prior = CglsSpec, 5, False
    why_not_in_slabs = "each of its steps takes one length for the whole volume"
    saved = (*Method.saved, "error", "direction", "gradient_squares")

    def __init__(self, problem: Problem, spec: CglsSpec, x: Array) -> None:
        super().__init__(problem, spec, x)
        xp = problem.backend.xp
        self.error, self._projected = xp.empty_like(problem.data), xp.empty_like(problem.data)
        self.direction, self._gradient = xp.zeros_like(x), xp.empty_like(x)
        self.gradient_squares = xp.zeros(1)
        residual(problem, x, slice(None), self.error)

    @classmethod
    def cost(cls, spec: CglsSpec, geometry: Geometry) -> Cost:
        return Cost(volumes=3, projections=2, sweeps=spec.sweeps)

    def sweep(self) -> Array:
        backend, projector, gradient = self.problem.backend, self.problem.projector, self._gradient
        projector.backward(self.error, out=gradient)
        squares = backend.dot(gradient, gradient)
        self.direction *= ratio(backend, squares, self.gradient_squares[0])
        self.direction += gradient
        self.gradient_squares[...] = squares
        projector.forward(self.direction, out=self._projected)
        # An exact line search stays stable once only rounding is left; the textbook's step does not.
        slope = backend.dot(self._projected, self.error)
        step = ratio(backend, slope, backend.dot(self._projected, self._projected))
        self.x += backend.xp.multiply(self.direction, step, out=gradient)
        self._projected *= step
        self.error -= self._projected
        return backend.dot(self.error, self.error)


def ratio(backend: Backend, top: Array, bottom: Array) -> Array:
    """top / bottom as a float32 scalar of the back end, or 0 once the iteration has nothing left to do."""
    xp = backend.xp
    return (top / xp.where(bottom > 0, bottom, np.inf)).astype(np.float32)
