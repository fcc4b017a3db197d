"""Hands out the next job or task, and takes back those whose workers fell silent."""

from sqlalchemy import ColumnElement, delete, func, or_, select
from sqlalchemy.orm import Session

from trex_core.spec.sizes import format_bytes
from trex_store import events, leases, tasks, turns
from trex_store.leases import Lease
from trex_store.store import Store
from trex_store.tables import UNFINISHED, Job, JobDetails, Scan, Task, Worker

# How long a silent worker still counts when deciding what fits, so that jobs wait out its reboot.
_REMEMBER_SECONDS = 3600
_SILENT = "its worker stopped responding"


def has_preview(store: Store) -> bool:
    with store.read() as session:
        return (
            session.scalar(select(Job.id).where(Job.state == "queued", Job.is_preview).limit(1)) is not None
        )


def claim(store: Store, worker: Worker, busy_bytes: int | None = None) -> Lease | None:
    """Take the next job, or task of a job, that fits the worker. Also tells the others that it is alive.

    A worker that is busy takes only a preview that fits beside its `busy_bytes`.
    """
    with store.write() as session:
        now = worker.seen_at = store.database.now(session)
        session.merge(worker)
        _reconcile(session, now)
        ready = Task.state == "ready", Task.memory_bytes <= worker.memory_bytes
        has_task = Job.id.in_(select(Task.job_id).where(*ready)) & _suits(session, store, worker, now)
        is_whole = (Job.state == "queued") & ~Job.is_cut & (Job.memory_bytes <= worker.memory_bytes)
        candidates = select(Job).where(Job.state.in_(UNFINISHED), ~Job.is_held, is_whole | has_task)
        if busy_bytes is not None:
            candidates = candidates.where(
                Job.is_preview, Job.memory_bytes <= worker.memory_bytes - busy_bytes
            )
        job = session.scalar(candidates.order_by(*turns.ORDER).limit(1))
        if job is None:
            return None
        turns.take(session, job)
        if job.is_cut:
            # One at a time, or all of a user's large jobs would end late, and hold their scratch disk.
            oldest = select(Job).where(Job.owner == job.owner, has_task).order_by(Job.created_at)
            job = session.scalars(oldest.limit(1)).one()
        if job.state == "queued":
            job.attempts += 1
            job.started_at = job.started_at or now
            events.enter(session, job, "running", now)
        if not job.is_cut or job.device in (None, "cpu"):
            job.device = worker.device
        details, until = session.get_one(JobDetails, job.id), now + store.settings.lease_seconds
        # The cuts were settled at submission, so that every worker gives the same volume.
        spec = details.spec | ({"cuts": details.plan["cuts"]} if "cuts" in details.plan else {})
        lease = Lease(store, worker.id, job, session.get_one(Scan, job.scan_id), spec, worker.memory_bytes)
        if not job.is_cut:
            job.worker_id, job.lease_until = worker.id, until
            return lease
        task = session.scalars(
            select(Task).where(Task.job_id == job.id, *ready).order_by(Task.number).limit(1)
        ).one()
        task.state, task.attempts, task.worker_id, task.lease_until = (
            "running",
            task.attempts + 1,
            worker.id,
            until,
        )
        assert details.task_plan
        return tasks.TaskLease(**vars(lease), task=task, plan=details.task_plan)


def _suits(session: Session, store: Store, worker: Worker, now: float) -> ColumnElement[bool]:
    """A CPU leaves a job to the GPUs that have begun it: they would all wait for its slab."""
    gpus = select(Worker.id).where(
        Worker.device != "cpu", Worker.seen_at > now - store.settings.lease_seconds
    )
    if worker.device == "cpu" and session.scalar(gpus.limit(1)):
        return Job.is_cut & or_(Job.device.is_(None), Job.device == "cpu")
    return Job.is_cut.expression


def reconcile(store: Store) -> None:
    with store.write() as session:
        _reconcile(session, store.database.now(session))


def _reconcile(session: Session, now: float) -> None:
    for job in session.scalars(select(Job).where(Job.state == "running", Job.lease_until < now)).all():
        leases.retry(session, job, _SILENT, now)
    lapsed = select(Task).where(Task.state.in_(("running", "stalled")), Task.lease_until < now).limit(1)
    while task := session.scalar(lapsed):
        if task.state == "running":
            tasks.retry(session, task, _SILENT, now)
        else:
            tasks.release(task)
    session.execute(delete(Worker).where(Worker.seen_at < now - _REMEMBER_SECONDS))
    # After a long stop of everything, the small workers may be back before the large one.
    largest, since = session.execute(select(func.max(Worker.memory_bytes), func.min(Worker.started_at))).one()
    if largest is not None and since < now - _REMEMBER_SECONDS:
        too_large = Job.id.in_(select(Task.job_id).where(Task.state == "ready", Task.memory_bytes > largest))
        waiting = (Job.state == "queued") & (Job.memory_bytes > largest)
        for job in session.scalars(select(Job).where(waiting | too_large)).all():
            job.error = (
                f"it needs {format_bytes(job.memory_bytes)} of memory, and the largest worker now has "
                f"{format_bytes(largest)}; submit it again, and it will be cut to fit"
            )
            events.enter(session, job, "failed", now)
