"""A job's changes of state and its progress, numbered so that a reader can resume."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from trex_store.store import Store
from trex_store.tables import UNFINISHED, Document, Event, Job, Task
from trex_store.turns import positions


def add(session: Session, job: Job, kind: str, data: Document) -> None:
    job.last_event += 1
    session.add(Event(job_id=job.id, number=job.last_event, kind=kind, data=json.dumps(data)))


def enter(session: Session, job: Job, state: str, now: float) -> None:
    """Every change of state goes through here, in one transaction with its event."""
    job.state = state
    if state != "running":
        job.worker_id = job.lease_until = None
    if state not in UNFINISHED:
        job.finished_at, job.is_news, job.is_held = now, True, False
        session.execute(delete(Task).where(Task.job_id == job.id))
    if state in ("failed", "cancelled"):
        job.bytes = 0
    add(session, job, "state", {"state": state, "error": job.error})


@dataclass(frozen=True)
class News:
    events: list[Event]
    finished: bool
    queue_position: int | None


def news(store: Store, seen: Mapping[str, int]) -> dict[str, News]:
    """What has happened to each job since the given event number. Deleted jobs are left out."""
    with store.read() as session:
        jobs = session.execute(select(Job.id, Job.state, Job.last_event).where(Job.id.in_(seen))).all()
        places = positions(session, [job.id for job in jobs if job.state == "queued"])
        found = {}
        for job_id, state, last_event in jobs:
            events: list[Event] = []
            if last_event > seen[job_id]:
                later = select(Event).where(Event.job_id == job_id, Event.number > seen[job_id])
                events = list(session.scalars(later.order_by(Event.number)))
            found[job_id] = News(events, state not in UNFINISHED, places.get(job_id))
        return found
