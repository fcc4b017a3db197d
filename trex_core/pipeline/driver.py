"""The one loop behind every method: it reports, stops, saves checkpoints and catches divergence."""

import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trex_core.backends.backend import Backend
from trex_core.backends.layout import public_volume
from trex_core.backends.projector import Array
from trex_core.errors import DivergenceError
from trex_core.methods import method_class
from trex_core.methods.fbp.method import FilteredBackProjection, view_batches
from trex_core.pipeline.advice import is_overrelaxed
from trex_core.pipeline.loading import Loader
from trex_core.pipeline.output import WRITTEN_SLICES, Output
from trex_core.pipeline.plan import Plan, Slab
from trex_core.pipeline.scoring import Scorer, decibels
from trex_core.spec import Spec
from trex_core.spec.checkpoints import Checkpoints
from trex_core.spec.result import Progress

# An empty image has a residual of 1. A run may pass above that on its way, but not end there.
_WORST_RESIDUAL, _WORST_FINAL_RESIDUAL = 100, 3
# Clipped at 0, an overrelaxed run swings for ever instead of growing.
_WORST_OVERRELAXED_RESIDUAL = 0.25
_RECORD, _VOLUME = "driver", "x"


@dataclass
class Record:
    """What a checkpoint holds beside the method's arrays."""

    method: dict[str, Any]
    slabs_done: int = 0
    sweeps: int = 0
    batches_done: int = 0
    first_residual: float | None = None
    seconds: float = 0
    signal: float = 0
    error: float = 0
    history: list[dict[str, Any]] = field(default_factory=list)


@dataclass(kw_only=True)
class Driver:
    plan: Plan
    backend: Backend
    loader: Loader
    output: Output
    reference: np.ndarray | None
    initial: np.ndarray | None
    on_progress: Callable[[Progress], object] | None
    stop: Callable[[], bool] | None
    checkpoints: Checkpoints | None
    stopped: bool = False

    def run(self) -> Record:
        state = self._resume()
        self._started = time.perf_counter() - self.record.seconds
        for slab in self.plan.slabs[self.record.slabs_done :]:
            self._solve_slab(slab, state)
            state = {}
            if self.stopped:
                break
            self.record.slabs_done += 1
            self.record.batches_done, self.record.first_residual = 0, None
            if self.record.slabs_done < len(self.plan.slabs):
                self._save_if_due(dict)
        self.record.seconds = time.perf_counter() - self._started
        return self.record

    def _resume(self) -> dict[str, np.ndarray]:
        self.record = Record(self.plan.spec.to_dict()["method"])
        state = dict((self.checkpoints and self.checkpoints.load()) or {})
        if not state:
            return {}
        record = Record(**json.loads(state.pop(_RECORD).tobytes()))
        if record.slabs_done and not self.output.holds_earlier_work():
            return {}
        self.record = record
        return state

    def _save_if_due(self, state: Callable[[], Mapping[str, np.ndarray]]) -> None:
        if self.checkpoints and self.checkpoints.due():
            self.output.sync()
            self.record.seconds = time.perf_counter() - self._started
            text = json.dumps(vars(self.record)).encode()
            self.checkpoints.save({**state(), _RECORD: np.frombuffer(text, np.uint8)})

    def _solve_slab(self, slab: Slab, state: dict[str, np.ndarray]) -> None:
        self._slab, self._scorer = slab, None
        if self.reference is not None:
            self._scorer = Scorer(self.backend, self.reference[slab.slices], slab.geometry.voxel_mm)
        spec = Spec.parse({"method": self.record.method}).method
        volume = self._kept(self._filter(spec, state) if spec.name == "fbp" else self._iterate(spec, state))
        public = public_volume(volume)
        size = WRITTEN_SLICES if public.ndim == 3 else len(public)
        for start in range(0, len(public), size):
            part = self._in_mm(public[start : start + size])
            if not np.isfinite(part).all():
                raise DivergenceError(self._divergence("the image overflowed"))
            self.output.write((slab.slices.start or 0) + start, part)
        if self._scorer:
            self.record.signal += self._scorer.signal
            self.record.error += self._scorer.error(volume)

    def _filter(self, spec: Any, state: dict[str, np.ndarray]) -> Array:
        method = FilteredBackProjection(self.backend, self._slab.geometry, spec)
        if state:
            method.volume[...] = self.backend.to_device(state.pop(_VOLUME))
        batches = view_batches(self._slab.geometry)
        for views in batches[self.record.batches_done :]:
            method.add(self.loader.views(self._slab, views), views)
            self.record.batches_done += 1
            fraction = self.record.batches_done / len(batches)
            self.record.sweeps = int(fraction == 1 and self._slab is self.plan.slabs[-1])
            if not self._report(method.volume, fraction, scored=fraction == 1):
                break
            if fraction < 1:
                self._save_if_due(lambda: {_VOLUME: self.backend.to_host(method.volume)})
        return method.volume

    def _iterate(self, spec: Any, state: dict[str, np.ndarray]) -> Array:
        problem = self.loader.problem(self._slab)
        method = method_class(spec.name)(problem, spec, self.loader.start(self._slab, self.initial))
        if state:
            method.restore(state)
            state.clear()
        energy = float(self.backend.dot(problem.data, problem.data))
        while method.fraction < 1:
            with np.errstate(over="ignore", invalid="ignore"):
                squares = float(method.sweep())
            method.sweeps_done += 1
            self.record.sweeps += 1
            residual = math.sqrt(squares / energy) if energy else 0.0
            self._check_residual(residual, is_last=method.fraction >= 1)
            fraction = min(method.fraction, 1)
            if not self._report(
                method.x, fraction, stage=method.stage, residual=residual, holdout_db=method.holdout_db
            ):
                break
            if method.fraction < 1:
                self._save_if_due(method.state)
        if not self.record.slabs_done:
            self.record.method = method.spec.model_dump(mode="json", exclude_none=True)
        return method.x

    def _check_residual(self, residual: float, is_last: bool) -> None:
        if self.record.first_residual is None:
            self.record.first_residual = 1 if self.initial is None else max(residual, 1)
        final = (
            _WORST_OVERRELAXED_RESIDUAL if is_overrelaxed(self.plan.spec.method) else _WORST_FINAL_RESIDUAL
        )
        if not residual <= (final if is_last else _WORST_RESIDUAL) * self.record.first_residual < math.inf:
            raise DivergenceError(self._divergence(f"the residual was {residual:.3g}"))

    def _divergence(self, symptom: str) -> str:
        fix = (
            "lower method.alpha"
            if "alpha" in self.record.method
            else "check the data's scale and the geometry"
        )
        return f"{self.record.method['name']} diverged: {symptom} at sweep {self.record.sweeps}; {fix}"

    def _report(self, grid: Array, fraction: float, scored: bool = True, **figures: Any) -> bool:
        """Returns whether to go on."""
        volume, scorer = self._kept(grid), self._scorer
        progress = Progress(
            sweep=self.record.sweeps,
            fraction=(self.record.slabs_done + fraction) / len(self.plan.slabs),
            seconds=time.perf_counter() - self._started,
            snr_db=decibels(scorer.signal, scorer.error(volume)) if scorer and scored else None,
            preview=lambda: self._in_mm(volume[..., volume.shape[2] // 2] if volume.ndim == 3 else volume),
            **figures,
        )
        self.record.history.append(progress.figures())
        if self.on_progress:
            self.on_progress(progress)
        self.stopped = progress.fraction < 1 and self.stop is not None and bool(self.stop())
        return not self.stopped

    def _kept(self, grid: Array) -> Array:
        kept = self._slab.kept
        return grid[(*kept[1:], kept[0]) if len(kept) == 3 else kept]

    def _in_mm(self, part: Array) -> np.ndarray:
        # Copied in its own memory order first: transposing straight from a large volume thrashes the cache.
        scaled = part / np.float32(self._slab.geometry.voxel_mm)
        return self.backend.to_host(self.backend.xp.ascontiguousarray(scaled))
