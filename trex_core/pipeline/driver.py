"""The one loop behind every method: it reports, stops, saves checkpoints and catches divergence."""

import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trex_core.backends.projector import Array
from trex_core.errors import DivergenceError
from trex_core.methods.base import Method
from trex_core.pipeline.scoring import Scorer, decibels
from trex_core.pipeline.workspace import Record
from trex_core.spec.checkpoints import Checkpoints
from trex_core.spec.options import MethodOptions
from trex_core.spec.result import Progress

# An empty image has a residual of 1. A run may pass above that on its way, but not end there.
_WORST_RESIDUAL, _WORST_FINAL_RESIDUAL = 100, 3
# Clipped at 0, an overrelaxed run swings for ever instead of growing.
_WORST_OVERRELAXED_RESIDUAL = 0.25
_RECORD, _TASK = "record", "task"

Watcher = Callable[[Progress, Record], bool]
"""Told the progress of one task. Returns whether to go on."""


class StoppedError(Exception):
    """The watcher wants no more."""


@dataclass(kw_only=True)
class Driver:
    """Of one task."""

    number: int
    watcher: Watcher
    checkpoints: Checkpoints | None = None
    record: Record = field(default_factory=Record)
    stopped: bool = False
    _started: float = field(default_factory=time.perf_counter)

    def run(
        self,
        method: Method,
        *,
        energy: float,
        is_warm: bool,
        own: Callable[[Array], Array],
        scorer: Scorer | None,
        scores_each_sweep: bool,
        preview: Callable[[Array], np.ndarray],
    ) -> None:
        """`energy` is Σ data², and `own` takes the part that is kept from the method's volume."""
        self._resume(method)
        record = self.record
        while method.fraction < 1:
            with np.errstate(over="ignore", invalid="ignore"):
                squares = method.sweep()
            method.sweeps_done += 1
            is_last, figures = method.fraction >= 1, dict[str, Any]()
            if method.is_single_pass:
                record.sweeps = int(is_last)
            elif squares is None:
                figures = {"stage": method.stage, "holdout_db": method.holdout_db}
            else:
                record.sweeps += 1
                residual = math.sqrt(float(squares) / energy) if energy else 0.0
                self._check_residual(method.spec, residual, is_last, is_warm)
                figures = {"stage": method.stage, "residual": residual, "holdout_db": method.holdout_db}
            if scorer and (is_last or (scores_each_sweep and not method.is_single_pass)):
                record.signal, record.error = scorer.signal, scorer.error(own(method.x))
                figures["snr_db"] = decibels(record.signal, record.error)
            goes_on = self.report(min(method.fraction, 1), lambda: preview(own(method.x)), **figures)
            if not (goes_on or is_last):
                self.stopped = True
                if scorer:
                    record.signal, record.error = scorer.signal, scorer.error(own(method.x))
                return
            if not is_last and self.checkpoints and self.checkpoints.due():
                ours = {_RECORD: np.frombuffer(record.to_json(), np.uint8), _TASK: self._key(method)}
                self.checkpoints.save(method.state() | ours)

    def report(self, fraction: float, preview: Callable[[], np.ndarray], **figures: Any) -> bool:
        record = self.timed()
        progress = Progress(
            sweep=record.sweeps, fraction=fraction, seconds=record.seconds, preview=preview, **figures
        )
        record.history.append(progress.figures())
        return self.watcher(progress, record)

    def timed(self) -> Record:
        self.record.seconds = time.perf_counter() - self._started
        return self.record

    def _key(self, method: Method) -> np.ndarray:
        return np.array([self.number, *method.x.shape])

    def _resume(self, method: Method) -> None:
        state: Mapping[str, np.ndarray] = (self.checkpoints and self.checkpoints.load()) or {}
        if _TASK in state and np.array_equal(state[_TASK], self._key(method)):
            self.record = Record(**json.loads(state[_RECORD].tobytes()))
            self._started -= self.record.seconds
            method.restore(state)

    def _check_residual(self, spec: MethodOptions, residual: float, is_last: bool, is_warm: bool) -> None:
        if self.record.first_residual is None:
            self.record.first_residual = max(residual, 1) if is_warm else 1
        final = _WORST_OVERRELAXED_RESIDUAL if spec.is_overrelaxed else _WORST_FINAL_RESIDUAL
        if not residual <= (final if is_last else _WORST_RESIDUAL) * self.record.first_residual < math.inf:
            raise self.divergence(spec, f"the residual was {residual:.3g}")

    def divergence(self, spec: MethodOptions, symptom: str) -> DivergenceError:
        fix = "lower method.alpha" if hasattr(spec, "alpha") else "check the data's scale and the geometry"
        return DivergenceError(f"{spec.name} diverged: {symptom} at sweep {self.record.sweeps}; {fix}")
