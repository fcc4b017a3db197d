"""X-ray CT reconstruction. The names in `__all__` are the public API; submodules are internal."""

import importlib
from typing import TYPE_CHECKING, Any

from trex_core.errors import DeviceError, DivergenceError, InputError, ScanWarning, TRexError

if TYPE_CHECKING:
    from trex_core.geometry import Geometry
    from trex_core.pipeline.analyses.asking import Analysis, detectability, study
    from trex_core.pipeline.operators import DataProx, Prior, Projector
    from trex_core.pipeline.running import inspect, reconstruct
    from trex_core.simulation import Ellipsoid, Simulation, simulate
    from trex_core.spec import Spec
    from trex_core.spec.report import Report
    from trex_core.spec.result import Progress, Result

__all__ = [
    "Analysis",
    "DataProx",
    "DeviceError",
    "DivergenceError",
    "Ellipsoid",
    "Geometry",
    "InputError",
    "Prior",
    "Progress",
    "Projector",
    "Report",
    "Result",
    "ScanWarning",
    "Simulation",
    "Spec",
    "TRexError",
    "detectability",
    "inspect",
    "reconstruct",
    "simulate",
    "study",
]

# Loaded on first use, so that importing the package loads no kernel.
_HOMES = {
    **dict.fromkeys(["inspect", "reconstruct"], "pipeline.running"),
    **dict.fromkeys(["Progress", "Result"], "spec.result"),
    **dict.fromkeys(["DataProx", "Prior", "Projector"], "pipeline.operators"),
    **dict.fromkeys(["Ellipsoid", "Simulation", "simulate"], "simulation"),
    **dict.fromkeys(["Analysis", "detectability", "study"], "pipeline.analyses.asking"),
    "Geometry": "geometry",
    "Report": "spec.report",
    "Spec": "spec",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
