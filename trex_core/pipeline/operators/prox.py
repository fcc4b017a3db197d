"""The proximal operator of a scan's data term."""

import numpy as np

from trex_core.backends.devices import open_backend
from trex_core.backends.layout import native_volume, public_volume, swap_rows_and_columns
from trex_core.backends.projector import Array
from trex_core.errors import DivergenceError, InputError
from trex_core.methods.base import Problem
from trex_core.methods.proxes import prox_class
from trex_core.methods.proxes.options import Prox, ProxSpec
from trex_core.pipeline.operators.arguments import positive, real_array
from trex_core.pipeline.operators.projector import Projector
from trex_core.spec import Spec
from trex_core.spec.base import Order


class DataProx:
    """`DataProx(A, p, step)(u)` approaches argmin_x Σ weights·(A(x) − p)² + ‖x − u‖² / (2·step).

    The options are those of the method `trex`, where `solver` is `prox` and `sweeps` is `inner_sweeps`.
    """

    def __init__(
        self,
        projector: Projector,
        projections: Array,
        step: float,
        *,
        weights: Array = None,
        solver: Prox = "sart",
        sweeps: int = 2,
        alpha: float = 1,
        nonnegative: bool = True,
        order: Order = "golden",
    ) -> None:
        options = {
            "prox": solver,
            "sweeps": sweeps,
            "alpha": alpha,
            "nonnegative": nonnegative,
            "order": order,
        }
        try:
            spec = Spec.parse({"method": {"name": "trex", **options}}).method
        except InputError as error:
            name = str(error.field).removeprefix("method.").replace("prox", "solver")
            raise InputError(f"{name} {error.message}") from None
        assert isinstance(spec, ProxSpec)
        self._projector, self._sweeps, self._sweeps_done = projector, spec.sweeps, 0
        backend, shape = projector._backend, projector.projections_shape
        scale = 2 * positive(step, "step") * projector.voxel_mm**2
        weights = np.ones(shape, np.float32) if weights is None else weights
        with open_backend(backend.name):
            data, weights = (
                projector._take(real_array(array, shape, name), swap_rows_and_columns).copy()
                for name, array in (("the projections", projections), ("the weights", weights))
            )
            if not (
                backend.xp.isfinite(data).all() and backend.xp.isfinite(weights).all() and weights.min() >= 0
            ):
                raise InputError("the projections and weights must be finite, and no weight may be negative")
            weights *= scale
            problem = Problem(backend, projector._native, data, weights.copy)
            self._solver = prox_class(spec.prox)(problem, spec, weights)

    def __call__(self, volume: Array) -> Array:
        projector = self._projector
        checked = real_array(volume, projector.volume_shape, "the volume")
        with open_backend(projector._backend.name):
            x = projector._take(checked, native_volume) * np.float32(projector.voxel_mm)
            if not projector._backend.xp.isfinite(x).all():
                raise InputError("the volume holds NaN or infinity")
            self._solver.start(x)
            for _ in range(self._sweeps):
                squares = self._solver.sweep(x, self._sweeps_done)
                self._sweeps_done += 1
            if not np.isfinite(float(squares)):
                raise DivergenceError("the prox diverged; lower alpha")
            return projector._give(x, public_volume, 1 / projector.voxel_mm, volume)
