"""One of our methods, set up and ready to be timed sweep by sweep."""

from typing import Any

import numpy as np

from trex_core import Spec
from trex_core.backends.backend import Backend
from trex_core.backends.layout import swap_rows_and_columns
from trex_core.geometry import Geometry
from trex_core.methods import method_class
from trex_core.methods.base import Method, Problem


def prepared(backend: Backend, geometry: Geometry, projections: np.ndarray, **method: Any) -> Method:
    projector = backend.projector(geometry)
    data = backend.to_device(np.ascontiguousarray(swap_rows_and_columns(projections), np.float32))
    problem = Problem(backend, projector, data, lambda: backend.xp.exp(-data))
    spec = Spec.parse({"method": method}).method
    return method_class(spec.name)(problem, spec, backend.xp.zeros(projector.volume_shape, np.float32))


def sweep(method: Method) -> None:
    float(method.sweep())  # waits for a GPU
    method.sweeps_done += 1
