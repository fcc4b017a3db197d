"""Jobs as workers see them: claimed, held by a lease, and ended exactly once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import psutil
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from trex_core.spec.sizes import format_bytes
from trex_store import events, turns
from trex_store.store import Store
from trex_store.tables import Document, Job, JobDetails, Scan, User, Worker

MAX_DEATHS = 3
# How long a silent worker still counts when deciding what fits, so that jobs wait out its reboot.
_REMEMBER_SECONDS = 3600


class LeaseLostError(Exception):
    """The job was cancelled, deleted or given to another attempt."""


@dataclass(frozen=True)
class Lease:
    store: Store
    worker_id: str
    job: Job
    """As it was when claimed."""
    scan: Scan
    spec: Document

    def check(self) -> None:
        with self.store.read() as session:
            self._current(session)

    def renew(self, progress: Sequence[Document] = (), *, checkpointed: bool = False) -> None:
        with self._holding() as (session, job, now):
            job.lease_until = now + self.store.settings.lease_seconds
            if checkpointed:
                job.deaths = 0
            for figures in progress:
                # A resumed attempt repeats the sweeps since its checkpoint; readers see each once.
                if job.progress is None or _rank(figures) > _rank(job.progress):
                    job.progress, job.snr_db = figures, figures["snr_db"]
                    events.add(session, job, "progress", figures)

    def succeed(self, result: Document) -> None:
        with self._holding() as (session, job, now):
            session.get_one(JobDetails, job.id).result = result
            job.bytes, job.snr_db, job.device = result["bytes"], result["snr_db"], result["device"]
            events.enter(session, job, "succeeded", now)

    def fail(self, message: str, field: str | None = None) -> None:
        with self._holding() as (session, job, now):
            # It may quote a file, and PostgreSQL stores neither NUL nor half a character.
            job.error, job.error_field = "".join(c if c.isprintable() else " " for c in message), field
            events.enter(session, job, "failed", now)

    def record_death(self, reason: str) -> None:
        with self._holding() as (session, job, now):
            _retry(session, job, reason, now)

    def hand_back(self) -> None:
        """For a worker that is shutting down, which is no fault of the job."""
        with self._holding() as (session, job, now):
            events.enter(session, job, "queued", now)

    def _current(self, session: Session) -> Job:
        job = session.get(Job, self.job.id)
        if job is None or job.state != "running" or job.attempts != self.job.attempts:
            raise LeaseLostError
        return job

    @contextmanager
    def _holding(self) -> Iterator[tuple[Session, Job, float]]:
        with self.store.write() as session:
            now = self.store.database.now(session)
            job = self._current(session)
            if worker := session.get(Worker, self.worker_id):
                worker.seen_at = now
            yield session, job, now


def _rank(figures: Document) -> tuple[bool, int, float]:
    return figures["stage"] == "solve", figures["sweep"], figures["fraction"]


def _retry(session: Session, job: Job, reason: str, now: float) -> None:
    job.deaths += 1
    if job.deaths < MAX_DEATHS:
        events.enter(session, job, "queued", now)
    else:
        job.error = f"the computation died {job.deaths} times without reaching a new checkpoint: {reason}"
        events.enter(session, job, "failed", now)


def claim(store: Store, worker: Worker) -> Lease | None:
    """Take the next job that fits the worker. Also tells the others that the worker is alive."""
    with store.write() as session:
        now = worker.seen_at = store.database.now(session)
        session.merge(worker)
        _reconcile(session, now)
        fitting = select(Job).where(Job.state == "queued", Job.memory_bytes <= worker.memory_bytes)
        job = session.scalar(fitting.order_by(*turns.ORDER).limit(1))
        if job is None:
            return None
        owner = session.get_one(User, job.owner)
        owner.served_turn = max(owner.served_turn, job.turn)
        job.attempts += 1
        job.worker_id, job.device = worker.id, worker.device
        job.lease_until = now + store.settings.lease_seconds
        job.started_at = job.started_at or now
        events.enter(session, job, "running", now)
        spec = session.get_one(JobDetails, job.id).spec
        return Lease(store, worker.id, job, session.get_one(Scan, job.scan_id), spec)


def reconcile(store: Store) -> None:
    with store.write() as session:
        _reconcile(session, store.database.now(session))


def _reconcile(session: Session, now: float) -> None:
    for job in session.scalars(select(Job).where(Job.state == "running", Job.lease_until < now)).all():
        _retry(session, job, "its worker stopped responding", now)
    session.execute(delete(Worker).where(Worker.seen_at < now - _REMEMBER_SECONDS))
    # After a long stop of everything, the small workers may be back before the large one.
    largest, since = session.execute(select(func.max(Worker.memory_bytes), func.min(Worker.started_at))).one()
    if largest is not None and since < now - _REMEMBER_SECONDS:
        for job in session.scalars(
            select(Job).where(Job.state == "queued", Job.memory_bytes > largest)
        ).all():
            job.error = (
                f"it needs {format_bytes(job.memory_bytes)} of memory, and the largest worker now has "
                f"{format_bytes(largest)}; bin the detector or reconstruct fewer slices"
            )
            events.enter(session, job, "failed", now)


def largest_memory(store: Store) -> int | None:
    """The most memory that a job may need, if that is known."""
    with store.read() as session:
        largest = session.scalar(select(func.max(Worker.memory_bytes)))
    if largest is None and store.database.is_sqlite:
        # The first worker is still starting, and with SQLite it can only be on this machine.
        return store.settings.worker_memory or psutil.virtual_memory().total
    return largest


def live_workers(store: Store) -> list[tuple[Worker, str | None]]:
    """Each worker, with the id of the job that it runs."""
    with store.read() as session:
        since = store.database.now(session) - store.settings.lease_seconds
        busy = (Job.state == "running") & (Job.worker_id == Worker.id)
        query = select(Worker, Job.id).outerjoin(Job, busy).where(Worker.seen_at > since)
        return [(row[0], row[1]) for row in session.execute(query.order_by(Worker.host, Worker.device))]


def sign_off(store: Store, worker_id: str) -> None:
    """Leave the list of live workers, but be remembered for what would fit."""
    with store.write() as session:
        if worker := session.get(Worker, worker_id):
            worker.seen_at = store.database.now(session) - store.settings.lease_seconds
