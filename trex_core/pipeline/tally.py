"""Adds up the progress of tasks to that of the job."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from trex_core.methods import method_class
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.scoring import decibels
from trex_core.pipeline.workspace import Record
from trex_core.spec import Spec
from trex_core.spec.report import Finding
from trex_core.spec.result import Progress


class Tally:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._records = plan, dict[int, Record]()
        self._started = time.perf_counter()
        self._work = sum(task.seconds for task in plan.tasks)
        self._logged: dict[int, int] = {}
        self.history: list[dict[str, Any]] = []

    def __contains__(self, number: int) -> bool:
        return number in self._records

    def add(self, number: int, record: Record, is_from_earlier_run: bool = False) -> None:
        self._started -= record.seconds * is_from_earlier_run
        self._records[number] = record

    def log(self, number: int, record: Record, latest: Progress | None = None) -> None:
        """Bring the history up to the record's, which may hold steps of another process or an earlier run."""
        unseen = record.history[self._logged.get(number, 0) : -1 if latest else None]
        for figures in unseen:
            step, is_scored = Progress(**figures, preview=lambda: np.empty(0)), figures["snr_db"] is not None
            then = replace(
                record, sweeps=step.sweep, signal=record.signal * is_scored, error=record.error * is_scored
            )
            self.history.append(self.overall(number, step, then).figures())
        self.history += [latest.figures()] if latest else []
        self._logged[number] = len(record.history)

    def overall(self, number: int, progress: Progress, record: Record) -> Progress:
        """The job's progress, from that of a task that is not yet added."""
        if self._plan.is_whole:
            return progress
        tasks, records = self._plan.tasks, self._records | {number: record}
        done = sum(tasks[n].seconds for n in self._records) + progress.fraction * tasks[number].seconds
        is_end = len(records) == len(tasks) and progress.fraction == 1
        is_single_pass = method_class(self._plan.spec.method.name).is_single_pass
        return replace(
            progress,
            sweep=int(is_end) if is_single_pass else sum(record.sweeps for record in records.values()),
            fraction=1 if is_end else min(done / self._work, 1 - 1e-6),
            seconds=self.seconds,
            snr_db=_pooled_snr(records),
        )

    @property
    def seconds(self) -> float:
        if self._plan.is_whole and self._records:
            return self._records[0].seconds
        return time.perf_counter() - self._started

    @property
    def snr_db(self) -> float | None:
        """Over the finished slabs of the result."""
        return _pooled_snr(self._records)

    @property
    def spec(self) -> Spec:
        methods = [record.methods[0] for _, record in sorted(self._records.items()) if record.methods]
        return Spec.parse(self._plan.spec.to_dict() | {"method": methods[-1]}) if methods else self._plan.spec

    @property
    def devices(self) -> list[str]:
        return sorted({record.device for record in self._records.values()})

    @property
    def findings(self) -> list[Finding]:
        found = {f["message"]: Finding(**f) for record in self._records.values() for f in record.findings}
        findings = [*self._plan.findings, *found.values()]
        # No centre can be found from wrong angles.
        is_moot = any(finding.code == "wrong_arc" for finding in findings)
        return [finding for finding in findings if not (is_moot and finding.code == "center")]


def _pooled_snr(records: dict[int, Record]) -> float | None:
    ordered = [record for _, record in sorted(records.items())]
    return decibels(sum(record.signal for record in ordered), sum(record.error for record in ordered))
