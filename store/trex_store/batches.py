"""One spec on many scans. Their jobs are held until they are planned, which the API does one by one."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from trex_core.errors import TRexError
from trex_store import events, jobs, scans
from trex_store.errors import ConflictError
from trex_store.store import Page, Store, owned, page, readable, shared_with
from trex_store.tables import (
    STATES,
    UNFINISHED,
    Batch,
    Document,
    Job,
    JobDetails,
    Scan,
    Share,
    Task,
    User,
    Watch,
)

_NO_ESTIMATE = {"memory_bytes": 0, "result_bytes": 0, "seconds": 0}


@dataclass(frozen=True)
class Found:
    batch: Batch
    jobs: list[tuple[Job, list[Document]]]
    """Each with its findings."""


def submit(store: Store, user: User, batch: Batch, scan_ids: Sequence[str], export: bool) -> Found:
    with store.write() as session:
        same = select(Batch).filter_by(owner=user.name, idempotency_key=batch.idempotency_key)
        if batch.idempotency_key and (earlier := session.scalar(same)):
            if earlier.spec != batch.spec:
                raise ConflictError("this Idempotency-Key was used for a different request; use a new key")
            return _found(session, earlier)
        members = [scans.find(session, user, scan_id) for scan_id in scan_ids]
        jobs.require_places(store, session, user.name, len(members))
        batch.owner, batch.name = (
            user.name,
            batch.name or f"{members[0].name} and {len(members) - 1} more"[:200],
        )
        batch.name = batch.name.removesuffix(" and 0 more")
        session.add(batch)
        session.flush()
        for place, scan in enumerate(members):
            # Their order is that of their times, whatever the clock's resolution.
            hold(session, batch, scan, batch.spec, export, batch.created_at + place * 1e-4)
        return _found(session, batch)


def hold(session: Session, batch: Batch, scan: Scan, spec: Document, export: bool, at: float) -> None:
    method = (spec.get("method") or scan.spec.get("method") or {}).get("name", "auto")
    names = {"owner": batch.owner, "name": scan.name, "scan_name": scan.name, "method": method}
    job = Job(
        **names, scan_id=scan.id, batch_id=batch.id, is_held=True, memory_bytes=0, bytes=0, created_at=at
    )
    job.export = "wanted" if export else None
    jobs.enqueue(session, job, JobDetails(spec=spec, plan={}, estimate=_NO_ESTIMATE, findings=[]))


def has_held(session: Session, batch_id: str) -> bool:
    return session.scalar(select(Job.id).where(Job.batch_id == batch_id, Job.is_held).limit(1)) is not None


def next_held(store: Store) -> list[tuple[Job, Scan, Document]]:
    """Each batch's next job to plan, and its spec. Where something is locked, the first goes alone."""
    with store.read() as session:
        held = session.scalars(
            select(Job).where(Job.is_held, Job.state == "queued").order_by(Job.created_at.desc())
        )
        firsts = list({job.batch_id: job for job in held}.values())
    ready = []
    for job in firsts:
        with store.write() as session:  # It may settle the locks.
            batch, details = session.get(Batch, job.batch_id), session.get(JobDetails, job.id)
            scan = session.get(Scan, job.scan_id)
            if batch and details and scan and not _awaits_its_leader(session, batch):
                ready.append((job, scan, _laid_over(details.spec, batch.locked or {})))
    return ready


def _awaits_its_leader(session: Session, batch: Batch) -> bool:
    if not batch.lock or batch.locked is not None:
        return False
    begun = select(Job).where(Job.batch_id == batch.id, ~Job.is_held, ~Job.stops).order_by(Job.created_at)
    leader = session.scalar(begun.where(Job.state.in_((*UNFINISHED, "succeeded"))).limit(1))
    if leader is not None and leader.state == "succeeded":
        _settle_locks(session.get_one(JobDetails, leader.id), batch)
    return leader is not None and batch.locked is None


def _settle_locks(details: JobDetails, batch: Batch) -> None:
    assert details.result
    spec, (low, high), locked = details.result["spec"], details.result["window"], dict[str, Any]()
    if "weight" in batch.lock:
        locked["method"] = spec["method"]
    if "hardening" in batch.lock and (curve := spec["preprocess"].get("beam_hardening")):
        locked["preprocess"] = {"beam_hardening": curve}
    output = spec.get("output", {})
    if "range" in batch.lock and "range" not in output and low < high:
        water = output.get("water_per_mm")
        ends = [1000 * (end / water - 1) if water else end for end in (low, high + (high - low) / 4)]
        locked["output"] = {"range": ends}  # with room for a denser specimen
        details.result = details.result | {"spec": _laid_over(spec, {"output": locked["output"]})}
    batch.locked = locked


def _laid_over(spec: Document, locked: Document) -> Document:
    return spec | {
        name: part if name == "method" else (spec.get(name) or {}) | part for name, part in locked.items()
    }


def release(store: Store, job_id: str, planned: Job, details: JobDetails, tasks: Collection[Task]) -> None:
    """Hand a held job to the workers."""
    with store.write() as session:
        job = session.get(Job, job_id)
        if job is None or not job.is_held:
            return
        jobs.require_room(store, session, job.owner, planned.bytes, bool(tasks), details.estimate)
        job.is_held, job.is_cut, job.method = False, bool(tasks), planned.method
        job.bytes, job.memory_bytes, job.seconds = planned.bytes, planned.memory_bytes, planned.seconds
        job.use_reference, details.job_id = planned.use_reference, job_id
        session.merge(details)
        for task in tasks:
            task.job_id = job_id
        session.add_all(tasks)


def refuse(store: Store, job_id: str, error: TRexError) -> None:
    with store.write() as session:
        if (job := session.get(Job, job_id)) and job.is_held:
            job.error = "".join(c if c.isprintable() else " " for c in str(error))
            job.error_field = getattr(error, "field", None)
            events.enter(session, job, "failed", time.time())


def describe(store: Store, user: User, batch_id: str) -> Found:
    with store.read() as session:
        return _found(session, readable(session, Batch, user, batch_id))


def _found(session: Session, batch: Batch) -> Found:
    query = select(Job, JobDetails.findings, JobDetails.result["findings"]).join(JobDetails)
    rows = session.execute(query.where(Job.batch_id == batch.id).order_by(Job.created_at))
    return Found(batch, [(job, final or foreseen) for job, foreseen, final in rows])


def results(store: Store, batch_id: str) -> dict[str, Document]:
    with store.read() as session:
        query = select(Job.id, JobDetails.result).join(JobDetails).where(Job.batch_id == batch_id)
        return {job_id: result or {} for job_id, result in session.execute(query)}


def search(
    store: Store, user: User, owner: str | None, limit: int, offset: int
) -> tuple[Page[Batch], dict[str, Any]]:
    """Those of `owner` and those shared with the user, and how many jobs of each are in each state."""
    query = select(Batch).order_by(Batch.created_at.desc())
    if owner is not None:
        query = query.where(
            (Batch.owner == owner) | Batch.id.in_(select(Share.batch_id).where(shared_with(user)))
        )
    with store.read() as session:
        found = page(session, query, limit, offset)
        counts: dict[Any, Any] = {batch.id: dict.fromkeys(STATES, 0) for batch in found.items}
        totals = select(Job.batch_id, Job.state, func.count()).where(Job.batch_id.in_(counts))
        for batch_id, state, count in session.execute(totals.group_by(Job.batch_id, Job.state)):
            counts[batch_id][state] = count
        return found, counts


def job_ids(store: Store, user: User, batch_id: str) -> list[str]:
    """For its owner alone."""
    with store.read() as session:
        return list(
            session.scalars(select(Job.id).filter_by(batch_id=owned(session, Batch, user, batch_id).id))
        )


def delete(store: Store, user: User, batch_id: str) -> None:
    """With its jobs. The scans stay."""
    members = job_ids(store, user, batch_id)
    with store.read() as session:
        if path := session.scalar(select(Watch.path).filter_by(batch_id=batch_id)):
            raise ConflictError(f"this batch is that of the watched folder {path}; stop watching it first")
    for job_id in members:
        jobs.delete(store, user, job_id)
    with store.write() as session:
        session.delete(owned(session, Batch, user, batch_id))
