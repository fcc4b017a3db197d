"""X-ray CT reconstruction. The names in `__all__` are the public API; submodules are internal."""

import importlib
from typing import TYPE_CHECKING, Any

from trex_core.errors import DeviceError, DivergenceError, InputError, TRexError

if TYPE_CHECKING:
    from trex_core.pipeline import inspect, reconstruct
    from trex_core.report import Report
    from trex_core.result import Progress, Result
    from trex_core.spec import Spec

__all__ = [
    "DeviceError",
    "DivergenceError",
    "InputError",
    "Progress",
    "Report",
    "Result",
    "Spec",
    "TRexError",
    "inspect",
    "reconstruct",
]

# Loaded on first use, so that importing the package loads no kernel.
_HOMES = {
    "Progress": "result",
    "Report": "report",
    "Result": "result",
    "Spec": "spec",
    "inspect": "pipeline",
    "reconstruct": "pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
