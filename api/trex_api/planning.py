"""Turns a scan and a spec into the rows of a job: at once, or for a batch in the background."""

import asyncio
import logging
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from starlette.concurrency import run_in_threadpool

from trex_api import specs
from trex_core.errors import InputError, TRexError
from trex_store import batches, scans, tasks, workers
from trex_store.tables import Document, Job, JobDetails, Scan, Task

if TYPE_CHECKING:
    from trex_api.context import Service

log = logging.getLogger("trex.api")

_PREVIEW_SLICES, _PREVIEW_SECONDS = 4, 120
_LOOK_SECONDS = 1


async def plan_job(
    service: "Service", owner: str, scan: Scan, asked: Any, use_reference: bool, question: Any = None
) -> tuple[Job, JobDetails, list[Task]]:
    store = service.store
    written, spec = await run_in_threadpool(specs.settle, store.settings, scan, asked)
    capacity = await run_in_threadpool(workers.capacity, store)
    files = await run_in_threadpool(scans.locate, store, scan, use_reference=use_reference)
    report, plan = await service.readers.call(owner, "plan", files, spec, capacity, question)
    estimate, parts = report.estimate, tasks.rows_for(plan)
    is_thin = spec.volume.slices is not None and plan.shape[0] <= _PREVIEW_SLICES
    job = Job(
        name=scan.name,
        scan_id=scan.id,
        method=spec.method.name,
        use_reference=use_reference,
        memory_bytes=estimate.memory_bytes,
        bytes=estimate.result_bytes,
        seconds=estimate.seconds,
        is_preview=is_thin and not parts and estimate.seconds < _PREVIEW_SECONDS,
    )
    foreseen = report.model_dump(mode="json", include={"estimate", "findings"})
    details = JobDetails(spec=written, plan=plan.spec.to_dict(), **foreseen)
    if parts:
        details.task_plan = plan.model_dump(mode="json", exclude_none=True)
    return job, details, parts


class Planner:
    """Held jobs are rows, so a restart loses none of them."""

    def __init__(self, service: "Service") -> None:
        self._service, self._news = service, asyncio.Event()

    def wake(self) -> None:
        self._news.set()

    async def run(self) -> None:
        while True:
            self._news.clear()
            try:
                while held := await run_in_threadpool(batches.next_held, self._service.store):
                    await asyncio.gather(*(self._release(*job) for job in held))
            except Exception as error:
                log.warning(
                    "cannot plan a batch's job, and will try again: %s", getattr(error, "orig", error)
                )
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _LOOK_SECONDS)

    async def _release(self, job: Job, scan: Scan, spec: Document) -> None:
        service = self._service
        try:
            try:
                planned = await plan_job(service, job.owner, scan, spec, use_reference=True)
            except InputError as error:
                if "reference" not in error.message:
                    raise
                planned = await plan_job(service, job.owner, scan, spec, use_reference=False)
            await run_in_threadpool(batches.release, service.store, job.id, *planned)
            service.housekeeping.wake_workers()
        except TRexError as error:
            await run_in_threadpool(batches.refuse, service.store, job.id, error)
