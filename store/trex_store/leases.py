"""A claimed job: held by a lease, and ended exactly once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy.orm import Session

from trex_store import events
from trex_store.store import Store
from trex_store.tables import Document, Job, JobDetails, Scan, Worker

MAX_DEATHS = 3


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
    memory_bytes: int
    """The worker's."""

    def check(self) -> bool:
        """Whether its owner wants it to stop, with the image that it has."""
        with self.store.read() as session:
            return self._current(session).stops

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
            self._succeed(session, job, result, now)

    @staticmethod
    def _succeed(session: Session, job: Job, result: Document, now: float) -> None:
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
            retry(session, job, reason, now)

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


def retry(session: Session, job: Job, reason: str, now: float) -> None:
    job.deaths += 1
    if job.deaths < MAX_DEATHS:
        events.enter(session, job, "queued", now)
    else:
        job.error = f"the computation died {job.deaths} times without reaching a new checkpoint: {reason}"
        events.enter(session, job, "failed", now)
