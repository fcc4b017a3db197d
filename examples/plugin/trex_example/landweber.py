"""A method: projected gradient descent on ½‖A·x − p‖² (Landweber, 1951)."""

from typing import Literal

from trex_core.plugins import ConstrainedSpec, Cost, Method


class LandweberSpec(ConstrainedSpec):
    """Gradient descent on the squared residual."""

    name: Literal["landweber"] = "landweber"


class Landweber(Method):
    options, has_prior = LandweberSpec, False

    def __init__(self, problem, spec, x):
        super().__init__(problem, spec, x)
        A, xp = problem.projector, problem.backend.xp
        self._gradient = xp.ones_like(x)
        self._residual = A.forward(self._gradient)
        # A has no negative entry, so the largest of AᵀA·1 bounds ‖A‖².
        self._step = 1 / (float(A.backward(self._residual, out=self._gradient).max()) or 1)

    @classmethod
    def cost(cls, spec, geometry):
        return Cost(volumes=2, projections=1, sweeps=spec.sweeps)

    def sweep(self):
        A, backend = self.problem.projector, self.problem.backend
        A.forward(self.x, out=self._residual)
        self._residual -= self.problem.data
        A.backward(self._residual, out=self._gradient)
        self._gradient *= self._step
        self.x -= self._gradient
        if self.spec.nonnegative:
            backend.xp.maximum(self.x, 0, out=self.x)
        return backend.dot(self._residual, self._residual)
