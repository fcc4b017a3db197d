"""Jobs as their owners see them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from trex_core.io.durable import remove
from trex_store import events, scans, turns, users
from trex_store.errors import ConflictError, QueueFullError
from trex_store.store import (
    Page,
    Sort,
    Store,
    delete_despite_a_full_disk,
    ordered,
    owned,
    page,
    readable,
    shared_with,
)
from trex_store.tables import STATES, UNFINISHED, Document, Job, JobDetails, Share, Task, User


@dataclass(frozen=True)
class Found:
    job: Job
    details: JobDetails
    queue_position: int | None
    wait_seconds: float | None


def _found(store: Store, session: Session, job: Job) -> Found:
    place = turns.positions(session, [job.id])[job.id] if job.state == "queued" else None
    since = store.database.now(session) - store.settings.lease_seconds if place else 0
    wait = turns.wait_seconds(session, job, place, since) if place else None
    return Found(job, session.get_one(JobDetails, job.id), place, wait)


def admit(store: Store, user: User, key: str | None, request_digest: str) -> Found | None:
    """The quick checks before a scan is read. Returns the job if this request has made one before."""
    with store.read() as session:
        return _admit(store, session, user.name, key, request_digest)


def _admit(store: Store, session: Session, owner: str, key: str | None, digest: str | None) -> Found | None:
    if key is not None and (
        earlier := session.scalar(select(Job).filter_by(owner=owner, idempotency_key=key))
    ):
        if earlier.request_digest != digest:
            raise ConflictError("this Idempotency-Key was used for a different request; use a new key")
        return _found(store, session, earlier)
    require_places(store, session, owner, 1)
    return None


def require_places(store: Store, session: Session, owner: str, count: int) -> None:
    waiting = session.scalar(select(func.count()).where(Job.state == "queued", Job.owner == owner)) or 0
    if waiting + count > (limit := store.settings.max_queued):
        raise QueueFullError(
            f"you have {waiting} jobs queued, and the limit is {limit}; wait, or cancel some"
        )


def require_room(
    store: Store, session: Session, owner: str, size: int, is_cut: bool, estimate: Document
) -> None:
    users.require_quota(session, owner, size)
    # The slabs of a cut job lie beside the volume while they are joined.
    store.files.require_space(size * (1 + is_cut) + estimate.get("scratch_bytes", 0))


def enqueue(session: Session, job: Job, details: JobDetails, tasks: Collection[Task] = ()) -> None:
    job.turn = turns.next_turn(session, users.find(session, job.owner))
    session.add(job)
    session.flush()
    details.job_id = job.id
    for task in tasks:
        task.job_id = job.id
    session.add_all([details, *tasks])
    events.enter(session, job, "queued", job.created_at)


def submit(store: Store, user: User, job: Job, details: JobDetails, tasks: Collection[Task] = ()) -> Found:
    with store.write() as session:
        if earlier := _admit(store, session, user.name, job.idempotency_key, job.request_digest):
            return earlier
        job.scan_name = scans.find(session, user, job.scan_id or "").name
        require_room(store, session, user.name, job.bytes, bool(tasks), details.estimate)
        job.owner, job.is_cut = user.name, bool(tasks)
        enqueue(session, job, details, tasks)
        return _found(store, session, job)


def get(store: Store, user: User, job_id: str) -> Job:
    with store.read() as session:
        return readable(session, Job, user, job_id)


def describe(store: Store, user: User, job_id: str) -> Found:
    with store.read() as session:
        return _found(store, session, readable(session, Job, user, job_id))


def task_plan(store: Store, job_id: str) -> Document | None:
    with store.read() as session:
        return session.scalar(select(JobDetails.task_plan).filter_by(job_id=job_id))


def search(
    store: Store,
    owner: str | None,
    text: str,
    states: Collection[str],
    scan_id: str | None,
    limit: int,
    offset: int,
    sort: Sort = "-created_at",
    shared_with_user: User | None = None,
) -> tuple[Page[Job], dict[str, int]]:
    """A page of jobs, and the places in the queue of those that wait."""
    query = select(Job).order_by(*ordered(Job, sort))
    if shared_with_user:
        query = query.where(Job.id.in_(select(Share.job_id).where(shared_with(shared_with_user))))
    elif owner is not None:
        query = query.where(Job.owner == owner)
    if text:
        names = Job.name + " " + Job.scan_name + " " + Job.method
        query = query.where(store.database.contains(names, text))
    if states:
        query = query.where(Job.state.in_(states))
    if scan_id is not None:
        query = query.where(Job.scan_id == scan_id)
    with store.read() as session:
        found = page(session, query, limit, offset)
        return found, turns.positions(session, [job.id for job in found.items if job.state == "queued"])


def count_by_state(store: Store) -> dict[str, int]:
    with store.read() as session:
        rows = session.execute(select(Job.state, func.count()).group_by(Job.state))
        return dict.fromkeys(STATES, 0) | {row[0]: row[1] for row in rows}


def change(store: Store, user: User, job_id: str, **changes: Any) -> Found:
    with store.write() as session:
        job = owned(session, Job, user, job_id)
        for field, value in changes.items():
            setattr(job, field, value)
        return _found(store, session, job)


def cancel(store: Store, user: User, job_id: str) -> Found:
    """Final at once: the worker finds that the job is no longer its own, and kills the computation."""
    with store.write() as session:
        job = owned(session, Job, user, job_id)
        if job.state in UNFINISHED:
            job.error = None
            events.enter(session, job, "cancelled", store.database.now(session))
        found = _found(store, session, job)
    tidy(store, job_id)
    return found


def stop(store: Store, user: User, job_id: str) -> Found:
    """End it with the image that it has. One that has none is cancelled."""
    with store.write() as session:
        job = owned(session, Job, user, job_id)
        has_image = job.progress and (job.progress.get("slabs_done") or not job.is_cut) and not job.question
        if job.state == "running" and has_image:
            if job.is_cut and not job.stops:
                *parts, joining = session.scalars(select(Task).filter_by(job_id=job.id).order_by(Task.number))
                for task in [task for task in parts if task.state != "done"]:
                    session.delete(task)
                joining.state = "ready" if joining.state == "waiting" else joining.state
            job.stops = True
            return _found(store, session, job)
    return cancel(store, user, job_id)


def delete(store: Store, user: User, job_id: str) -> None:
    def write() -> None:
        with store.write() as session:
            session.delete(owned(session, Job, user, job_id))

    with store.read() as session:
        owned(session, Job, user, job_id)
    delete_despite_a_full_disk(write, store.files.jobs / job_id)
    tidy(store, job_id)


def tidy(store: Store, job_id: str) -> None:
    """Remove the files that a job no longer needs. Safe at any time."""
    with store.read() as session:
        job = session.get(Job, job_id)
    folder = store.files.jobs / job_id
    if job is None or job.state in ("failed", "cancelled"):
        remove(folder)
    elif job.state == "succeeded":
        remove(store.files.work(job_id))
        for attempt in folder.glob("[0-9]*"):
            if attempt != store.files.attempt(job_id, job.attempts):
                remove(attempt)
