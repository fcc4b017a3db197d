"""Batches: one spec on many scans."""

import csv
import io
from collections import Counter
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trex_api import models, specs
from trex_api.context import Caller, TheService, TheStore, whose
from trex_api.job_models import JobSummary
from trex_core.spec.report import Finding
from trex_store import batches, exports, jobs, presets, tables

router = APIRouter(tags=["batches"])
Lock = Literal["weight", "hardening", "range"]
_RESULT_COLUMNS = ("shape", "voxel_mm", "min", "max", "seconds")


class NewBatch(models.Asked):
    scan_ids: list[Annotated[str, Field(max_length=100)]] = Field(
        min_length=1, max_length=1000, fail_fast=True
    )
    spec: models.AskedSpec = None
    preset_id: str | None = Field(None, max_length=100)
    """The spec, if there is one too, is laid over the preset's."""
    name: models.Name | None = None
    lock: list[Lock] = []  # noqa: RUF012
    """What the first scan to succeed settles for all: the prior's weight, the hardening curve, the greys."""
    export: bool = False
    """Write each result to the server's export folder."""


class BatchSummary(models.Answer):
    id: str
    name: str
    owner: str
    created_at: datetime
    counts: dict[str, int]
    """How many of its jobs are in each state."""


class Member(JobSummary):
    warnings: list[Finding]


class Batch(BatchSummary):
    job_ids: list[str]
    """In the order of the scans. The job of a scan that cannot be run fails, and says why."""
    jobs: list[Member]
    spec: dict[str, Any]
    lock: list[Lock]
    locked: dict[str, Any] | None
    """What has been settled."""


def _show(found: batches.Found) -> dict[str, Any]:
    members = [
        job.columns() | {"queue_position": None, "warnings": [f for f in findings if f["level"] != "info"]}
        for job, findings in found.jobs
    ]
    counts = dict.fromkeys(tables.STATES, 0) | Counter(job["state"] for job in members)
    return found.batch.columns() | {
        "jobs": members,
        "job_ids": [job["id"] for job in members],
        "counts": counts,
    }


@router.post("/batches", status_code=202, response_model=Batch)
async def submit_batch(
    body: NewBatch,
    service: TheService,
    user: Caller,
    idempotency_key: Annotated[models.Name | None, Header(description="A retry gets the same batch.")] = None,
) -> Any:
    """Queue a job for each scan. One that cannot be run stops no other."""
    store = service.store
    preset = await run_in_threadpool(presets.get, store, user, body.preset_id) if body.preset_id else None
    spec, parsed = specs.settle(store.settings, tables.Scan(spec=preset.spec if preset else {}), body.spec)
    if "hardening" in body.lock and parsed.preprocess.beam_hardening is None:
        spec["preprocess"] = (spec.get("preprocess") or {}) | {"beam_hardening": "auto"}
    if body.export:
        exports.require_folder(store)
    batch = tables.Batch(name=body.name, spec=spec, lock=body.lock, idempotency_key=idempotency_key)
    found = await run_in_threadpool(batches.submit, store, user, batch, body.scan_ids, body.export)
    service.planner.wake()
    return _show(found)


@router.get("/batches", response_model=models.Page[BatchSummary])
def list_batches(
    store: TheStore,
    user: Caller,
    everyones: models.Everyones = False,
    limit: models.Limit = 50,
    offset: models.Offset = 0,
) -> Any:
    """Your batches and those shared with you, newest first."""
    page, counts = batches.search(store, user, whose(user, everyones), limit, offset)
    return vars(page) | {"items": [batch.columns() | {"counts": counts[batch.id]} for batch in page.items]}


@router.get("/batches/{batch_id}", response_model=Batch)
def get_batch(batch_id: str, store: TheStore, user: Caller) -> Any:
    """A batch, with the state and the warnings of each job."""
    return _show(batches.describe(store, user, batch_id))


@router.get(
    "/batches/{batch_id}/table", response_class=Response, responses={200: {"content": {"text/csv": {}}}}
)
def get_batch_table(batch_id: str, store: TheStore, user: Caller) -> Response:
    """A CSV file with a line for each job."""
    found, text = batches.describe(store, user, batch_id), io.StringIO()
    results, table = batches.results(store, batch_id), csv.writer(text)
    table.writerow(
        [
            "scan",
            "job",
            "state",
            "method",
            *_RESULT_COLUMNS,
            "snr_db",
            "center_px",
            "weight",
            "warnings",
            "error",
        ]
    )
    for job, findings in found.jobs:
        result = results.get(job.id, {})
        spec = result.get("spec", {})
        facts = [result.get(name) for name in _RESULT_COLUMNS]
        facts[0] = " × ".join(map(str, facts[0] or ()))
        settings = (
            spec.get("geometry", {}).get("center_px"),
            spec.get("method", {}).get("chosen", {}).get("weight"),
        )
        warnings = " | ".join(finding["message"] for finding in findings if finding["level"] != "info")
        row = [
            job.scan_name,
            job.id,
            job.state,
            job.method,
            *facts,
            job.snr_db,
            *settings,
            warnings,
            job.error,
        ]
        table.writerow(map(_as_text, row))
    name = {"Content-Disposition": f'attachment; filename="batch-{batch_id[:6]}.csv"'}
    # Excel takes a file without the mark to be in its own code page.
    return Response(text.getvalue().encode("utf-8-sig"), headers=name, media_type="text/csv; charset=utf-8")


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run what starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


@router.post("/batches/{batch_id}/cancel", response_model=Batch)
def cancel_batch(batch_id: str, store: TheStore, user: Caller) -> Any:
    """Cancel those of its jobs that have not ended."""
    for job_id in reversed(batches.job_ids(store, user, batch_id)):
        jobs.cancel(store, user, job_id)
    return get_batch(batch_id, store, user)


@router.delete("/batches/{batch_id}", status_code=204)
def delete_batch(batch_id: str, store: TheStore, user: Caller) -> None:
    """Delete a batch with its jobs. Its scans stay."""
    batches.delete(store, user, batch_id)
