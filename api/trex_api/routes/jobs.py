"""Jobs: submitting, following and ending them."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trex_api import gate, models, specs
from trex_api.context import Caller, TheService, TheStore, whose
from trex_api.job_models import Job, JobSummary, show
from trex_core.spec.analyses import Question
from trex_store import jobs, scans, tables, tasks, tokens, workers

router = APIRouter(tags=["jobs"])


class NewJob(models.Asked):
    scan_id: str = Field(max_length=100)
    spec: models.AskedSpec = None
    use_reference: models.UseReference = True
    name: models.Name | None = None
    """Left out: the scan's name."""
    question: Question | None = None
    """To be answered in place of reconstructing the volume. See `result.answer`."""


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
    written, spec = await run_in_threadpool(specs.settle, store.settings, scan, body.spec)
    capacity = await run_in_threadpool(workers.capacity, store)
    files = await run_in_threadpool(scans.locate, store, scan, use_reference=body.use_reference)
    report, plan = await service.readers.call(user.name, "plan", files, spec, capacity, body.question)
    job = tables.Job(
        name=body.name or scan.name,
        scan_id=scan.id,
        method=spec.method.name,
        use_reference=body.use_reference,
        question=question,
        memory_bytes=report.estimate.memory_bytes,
        bytes=report.estimate.result_bytes,
        idempotency_key=idempotency_key,
        request_digest=digest,
    )
    foreseen = report.model_dump(mode="json", include={"estimate", "findings"})
    details = tables.JobDetails(spec=written, plan=plan.spec.to_dict(), **foreseen)
    if parts := tasks.rows_for(plan):
        details.task_plan = plan.model_dump(mode="json", exclude_none=True)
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
) -> Any:
    """Your jobs, newest first."""
    page, places = jobs.search(store, whose(user, everyones), q, set(state or ()), scan_id, limit, offset)
    return vars(page) | {
        "items": [job.columns() | {"queue_position": places.get(job.id)} for job in page.items]
    }


@router.get("/jobs/{job_id}", response_model=Job)
def get_job(job_id: str, store: TheStore, user: Caller) -> Any:
    """A job's state, its latest progress and, once it has succeeded, the facts of its result."""
    return show(jobs.describe(store, user, job_id))


@router.patch("/jobs/{job_id}", response_model=Job)
def rename_job(job_id: str, body: models.Renaming, store: TheStore, user: Caller) -> Any:
    """Rename a job."""
    return show(jobs.rename(store, user, job_id, body.name))


@router.delete("/jobs/{job_id}", status_code=204)
def delete_job(job_id: str, store: TheStore, user: Caller) -> None:
    """Stop a job if need be, delete it and free its disk."""
    jobs.delete(store, user, job_id)


@router.post("/jobs/{job_id}/cancel", response_model=Job)
def cancel_job(job_id: str, store: TheStore, user: Caller) -> Any:
    """Stop the computation. A job that has already ended stays as it is."""
    return show(jobs.cancel(store, user, job_id))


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
        return await run_in_threadpool(gate.identify, service.store, request) is not None

    stream = service.feeds.stream(job_id, last_event_id, still_allowed)
    return StreamingResponse(stream, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
