"""Tells the admin's webhook of each job and batch that ends, at least once."""

import time
from typing import Any

import httpx
from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from trex_store.store import Store
from trex_store.tables import UNFINISHED, Batch, Job, Watch

_GIVE_UP_SECONDS = 86400
_VERBS = {"succeeded": "is done", "failed": "failed", "cancelled": "was cancelled"}


def announce(store: Store) -> None:
    url = store.settings.webhook_url
    with store.read() as session:
        news = session.scalars(select(Job).where(Job.is_news).order_by(Job.finished_at).limit(500)).all()
    for job in news if url else ():
        assert url
        with store.read() as session:
            messages = [_about_job(job), *_about_batch(session, job)]
        for message in messages if (job.finished_at or 0) > time.time() - _GIVE_UP_SECONDS else ():
            _post(url.get_secret_value(), message)
        _settle(store, [job.id])
    if news and not url:
        _settle(store, [job.id for job in news])


def _post(url: str, message: dict[str, Any]) -> None:
    # The address is a secret, and httpx's own errors quote it.
    try:
        status = httpx.post(url, json=message, timeout=10).status_code
    except httpx.HTTPError as error:
        raise ConnectionError(f"the webhook cannot be reached ({type(error).__name__})") from None
    if status >= 300:
        raise ConnectionError(f"the webhook answered {status}")


def _settle(store: Store, job_ids: list[str]) -> None:
    with store.write() as session:
        session.execute(update(Job).where(Job.id.in_(job_ids)).values(is_news=False))


def _text(line: str) -> str:
    """Chat services read their markup from angle brackets."""
    return line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _about_job(job: Job) -> dict[str, Any]:
    fields = {name: getattr(job, name) for name in ("id", "name", "owner", "state", "error", "batch_id")}
    return {"event": "job", "text": _text(f"{job.owner}'s job {job.name} {_VERBS[job.state]}")} | fields


def _about_batch(session: Session, job: Job) -> list[dict[str, Any]]:
    """If this is the last of its jobs to be told of. A watched folder's batch never ends."""
    batch = session.get(Batch, job.batch_id) if job.batch_id else None
    others = select(Job.id).where(
        Job.batch_id == job.batch_id, Job.id != job.id, Job.is_news | Job.state.in_(UNFINISHED)
    )
    if (
        not batch
        or session.scalar(others.limit(1))
        or session.scalar(select(Watch.id).filter_by(batch_id=batch.id))
    ):
        return []
    rows = session.execute(select(Job.state, func.count()).filter_by(batch_id=batch.id).group_by(Job.state))
    counts = {row[0]: row[1] for row in rows}
    done = f"{counts.get('succeeded', 0)} of {sum(counts.values())} done"
    text = f"{batch.owner}'s batch {batch.name} has ended: {done}"
    return [
        {
            "event": "batch",
            "text": _text(text),
            "id": batch.id,
            "name": batch.name,
            "owner": batch.owner,
            "counts": counts,
        }
    ]
