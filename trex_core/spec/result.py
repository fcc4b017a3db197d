"""What a reconstruction hands back, while it runs and when it ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from trex_core.spec import Spec
from trex_core.spec.report import Finding, Value


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state after one sweep, or after one part of a single-pass method."""

    sweep: int
    """Sweeps done so far."""
    fraction: float
    """Estimated share of the work that is done, from 0 to 1."""
    seconds: float
    stage: Literal["search", "solve"] = "solve"
    """`search` while the automatic method chooses its parameters."""
    residual: float | None = None
    """‖Ax − p‖ / ‖p‖. None for filtered back-projection, which never computes it."""
    snr_db: float | None = None
    """Against the reference, if one was given."""
    holdout_db: float | None = None
    """How well the image predicts views that were left out of the fit. Needs no reference."""
    preview: Callable[[], np.ndarray] = field(repr=False, compare=False)
    """Call it, during the callback, for the middle slice so far in 1/mm."""

    def figures(self) -> dict[str, Any]:
        """Everything but the preview, ready for JSON."""
        return {name: value for name, value in vars(self).items() if name != "preview"}


@dataclass(frozen=True, kw_only=True)
class Result:
    volume: Any = field(repr=False)
    """Attenuation in 1/mm as float32 [z, y, x] or [y, x]. A CuPy array if the input was one.

    A function given here is called on first use, so that a compressed file is unpacked only if need be.
    """
    spec: Spec
    """Fully resolved: running it again gives the same volume."""
    device: str
    seconds: float
    snr_db: float | None
    stopped: bool
    """Whether `stop` ended the run early."""
    values: list[Value] = field(repr=False)
    findings: list[Finding]
    history: list[dict[str, Any]] = field(repr=False)
    """`Progress.figures()` of each report."""

    if not TYPE_CHECKING:  # or mypy would let any attribute pass

        def __getattribute__(self, name):
            value = super().__getattribute__(name)
            if name == "volume" and callable(value):
                value = vars(self)[name] = value()
            return value

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"volume": self.volume}
