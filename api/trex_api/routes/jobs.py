"""Jobs: submitting, following and ending them."""

import json
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trex_api import gate, models
from trex_api.context import Caller, TheService, TheStore, whose
from trex_api.job_models import Job, JobSummary, show
from trex_api.planning import plan_job
from trex_core.spec.analyses import Question
from trex_store import exports, jobs, scans, tables, tokens
from trex_store.errors import NotFoundError

router = APIRouter(tags=["jobs"])


class NewJob(models.Asked):
    scan_id: str = Field(max_length=100)
    spec: models.AskedSpec = None
    use_reference: models.UseReference = True
    name: models.Name | None = None
    """Left out: the scan's name."""
    question: Question | None = None
    """To be answered in place of reconstructing the volume. See `result.answer`."""


class JobChange(models.Asked):
    name: models.Name | None = None
    pinned: bool | None = None
    """A pinned job does not expire once it is exported."""


@router.post("/jobs", status_code=202, response_model=Job)
async def submit_job(
    body: NewJob,
    service: TheService,
    user: Caller,
    idempotency_key: Annotated[
        models.Name | None, Header(description="A retry with the same key gets the same job.")
    ] = None,
) -> Any:
    """Queue a reconstruction. A scan or spec that cannot work gets a 422 that names the field and the fix."""
    store = service.store
    question = body.question.model_dump(mode="json") if body.question else None
    asked = {name: value for name, value in vars(body).items() if name != "question"}
    digest = tokens.digest(json.dumps(asked | ({"question": question} if question else {}), sort_keys=True))
    if earlier := await run_in_threadpool(jobs.admit, store, user, idempotency_key, digest):
        return show(earlier)
    scan = await run_in_threadpool(scans.get, store, user, body.scan_id)
    job, details, parts = await plan_job(
        service, user.name, scan, body.spec, body.use_reference, body.question
    )
    job.name, job.question = body.name or scan.name, question
    job.idempotency_key, job.request_digest = idempotency_key, digest
    found = await run_in_threadpool(jobs.submit, store, user, job, details, parts)
    service.housekeeping.wake_workers()
    return show(found)


@router.get("/jobs", response_model=models.Page[JobSummary])
def list_jobs(
    store: TheStore,
    user: Caller,
    q: models.Search = "",
    state: Annotated[list[tables.State] | None, Query(description="May be repeated.")] = None,
    scan_id: Annotated[str | None, Query(max_length=100, pattern=models.NO_CONTROLS)] = None,
    everyones: models.Everyones = False,
    limit: models.Limit = 50,
    offset: models.Offset = 0,
    sort: models.Sorted = "-created_at",
    shared: Annotated[bool, Query(description="List those that others have shared with you.")] = False,
) -> Any:
    """Your jobs, newest first."""
    filters = whose(user, everyones), q, set(state or ()), scan_id
    page, places = jobs.search(store, *filters, limit, offset, sort, user if shared else None)
    return vars(page) | {
        "items": [job.columns() | {"queue_position": places.get(job.id)} for job in page.items]
    }


@router.get("/jobs/{job_id}", response_model=Job)
def get_job(job_id: str, store: TheStore, user: Caller) -> Any:
    """A job's state, its latest progress and, once it has succeeded, the facts of its result."""
    return show(jobs.describe(store, user, job_id))


@router.patch("/jobs/{job_id}", response_model=Job)
def rename_job(job_id: str, body: JobChange, store: TheStore, user: Caller) -> Any:
    """Rename a job, or pin it."""
    return show(jobs.change(store, user, job_id, **body.model_dump(exclude_none=True)))


@router.post("/jobs/{job_id}/export", status_code=202, response_model=Job)
def export_job(job_id: str, store: TheStore, user: Caller) -> Any:
    """Write the result to the server's export folder, once there is one."""
    jobs.change(store, user, job_id)
    exports.require_folder(store)
    return show(jobs.change(store, user, job_id, export="wanted", export_note=None))


@router.delete("/jobs/{job_id}", status_code=204)
def delete_job(job_id: str, store: TheStore, user: Caller) -> None:
    """Stop a job if need be, delete it and free its disk."""
    jobs.delete(store, user, job_id)


@router.post("/jobs/{job_id}/cancel", response_model=Job)
def cancel_job(
    job_id: str,
    service: TheService,
    user: Caller,
    keep: Annotated[bool, Query(description="Let it succeed with the image so far, if it has one.")] = False,
) -> Any:
    """Stop the computation. A job that has already ended stays as it is."""
    found = (jobs.stop if keep else jobs.cancel)(service.store, user, job_id)
    service.housekeeping.wake_workers()
    return show(found)


@router.get(
    "/jobs/{job_id}/events",
    response_class=StreamingResponse,
    responses={200: {"description": "Server-sent events", "content": {"text/event-stream": {}}}},
)
async def follow_job(
    job_id: str,
    request: Request,
    service: TheService,
    user: Caller,
    last_event_id: Annotated[int, Header(ge=0, le=2**31, description="Resume after this event.")] = 0,
) -> StreamingResponse:
    """The job's events from its start, as they happen. The stream ends with the job.

    `state` carries `state` and `error`. `progress` carries a `Progress`. `queue` carries `queue_position`
    and has no id. If a worker dies, the job is queued and runs again, and no sweep is reported twice.
    """
    await run_in_threadpool(jobs.get, service.store, user, job_id)

    async def still_allowed() -> bool:
        found = await run_in_threadpool(gate.identify_reader, service.store, request)
        with suppress(NotFoundError):
            return bool(found and await run_in_threadpool(jobs.get, service.store, found[0], job_id))
        return False

    stream = service.feeds.stream(job_id, last_event_id, still_allowed)
    return StreamingResponse(stream, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
