"""The tasks of a cut job: each is claimed, leased and retried by itself."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from trex_core.pipeline.estimate import RUNTIME_BYTES
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.scoring import decibels
from trex_store import events
from trex_store.leases import MAX_DEATHS, Lease, LeaseLostError
from trex_store.tables import Document, Job, Task

_JOINING_SHARE = 0.005
_NEARLY = 0.999  # a task is done only once its work is on disk


def rows_for(plan: Plan) -> list[Task]:
    """None for a plan that is one task."""
    if plan.is_whole:
        return []
    work = sum(task.seconds for task in plan.tasks) / (1 - _JOINING_SHARE)
    parts = [(t.stage, t.kind == "solve", t.seconds / work, t.memory_bytes) for t in plan.tasks]
    parts.append((plan.tasks[-1].stage + 1, False, _JOINING_SHARE, 0))
    return [
        Task(
            number=number,
            stage=stage,
            state="waiting" if stage else "ready",
            is_slab=is_slab,
            share=share,
            memory_bytes=RUNTIME_BYTES + memory,
        )
        for number, (stage, is_slab, share, memory) in enumerate(parts)
    ]


@dataclass(frozen=True)
class TaskLease(Lease):
    task: Task
    """As it was when claimed."""
    plan: Document

    @property
    def joins(self) -> bool:
        return self.task.number == len(self.plan["tasks"])

    def renew(self, progress: Sequence[Document] = (), *, checkpointed: bool = False) -> None:
        with self._holding() as (session, job, now):
            task = self._task(session)
            task.lease_until = now + self.store.settings.lease_seconds
            for figures in progress:
                # A slab that runs again repeats its sweeps; readers see each once.
                if (figures["sweep"], min(figures["fraction"], _NEARLY)) > (task.sweeps, task.fraction):
                    task.sweeps, task.deaths = figures["sweep"], 0
                    task.fraction = max(task.fraction, min(figures["fraction"], _NEARLY))
                    _report(session, job, figures, now)

    def succeed(self, result: Document) -> None:
        """`result` is the job's from the last task, and a task's record from the others."""
        with self._holding() as (session, job, now):
            task = self._task(session)
            task.state, task.fraction, task.worker_id, task.lease_until = "done", 1, None, None
            job.error = None
            if not self.joins:
                task.sweeps = max(task.sweeps, result["sweeps"])
                task.signal, task.error = result["signal"], result["error"]
            _report(session, job, job.progress or {}, now)
            if self.joins:
                self._succeed(session, job, result | {"seconds": now - (job.started_at or now)}, now)
                return
            its_own = Task.job_id == job.id
            stage = session.scalar(select(func.min(Task.stage)).where(its_own, Task.state != "done"))
            waiting = its_own, Task.stage == stage, Task.state == "waiting"
            session.execute(update(Task).where(*waiting).values(state="ready"))

    def record_death(self, reason: str) -> None:
        with self._holding() as (session, _, now):
            retry(session, self._task(session), reason, now)

    def hand_back(self) -> None:
        with self._holding() as (session, _, _):
            release(self._task(session))

    def stall(self, reason: str) -> None:
        """Try again later, and keep the slabs that are done."""
        with self._holding() as (session, job, now):
            task = self._task(session)
            task.state, task.worker_id, task.lease_until = (
                "stalled",
                None,
                now + self.store.settings.lease_seconds,
            )
            if job.error != reason:
                job.error = reason
                events.enter(session, job, "running", now)

    def _task(self, session: Session) -> Task:
        task = session.get(Task, (self.task.job_id, self.task.number))
        if task is None or task.state != "running" or task.attempts != self.task.attempts:
            raise LeaseLostError
        return task

    def _current(self, session: Session) -> Job:
        self._task(session)
        return super()._current(session)


def release(task: Task) -> None:
    task.state, task.worker_id, task.lease_until = "ready", None, None


def retry(session: Session, task: Task, reason: str, now: float) -> None:
    release(task)
    task.deaths += 1
    if task.deaths >= MAX_DEATHS:
        job = session.get_one(Job, task.job_id)
        job.error = f"a slab died {task.deaths} times without getting further: {reason}"
        session.flush()
        events.enter(session, job, "failed", now)


def _report(session: Session, job: Job, latest: Document, now: float) -> None:
    """The job's progress is the sum of its tasks'. The rest is that of the task that spoke last."""
    totals = select(
        func.sum(Task.share * Task.fraction),
        func.sum(Task.sweeps),
        func.sum(Task.signal),
        func.sum(Task.error),
        func.count().filter(Task.is_slab),
        func.count().filter(Task.is_slab, Task.state == "done"),
        func.count().filter(Task.state != "done"),
    )
    done, sweeps, signal, error, slabs, slabs_done, left = session.execute(
        totals.where(Task.job_id == job.id)
    ).one()
    fraction, seconds = min(float(done), 1) if left else 1.0, now - (job.started_at or now)
    job.snr_db = decibels(signal, error)
    job.progress = {
        "sweep": int(sweeps),
        "fraction": fraction,
        "seconds": seconds,
        "seconds_left": seconds * (1 - fraction) / fraction if fraction > 0.02 else None,
        "stage": latest.get("stage", "solve"),
        "residual": latest.get("residual"),
        "snr_db": job.snr_db,
        "holdout_db": latest.get("holdout_db"),
        "slabs": slabs,
        "slabs_done": slabs_done,
    }
    events.add(session, job, "progress", job.progress)
