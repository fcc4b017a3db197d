"""The server itself: health, limits, workers and metrics."""

import os
import shutil
from datetime import datetime
from functools import cache
from importlib.metadata import version
from typing import Any, Literal

from fastapi import APIRouter, HTTPException
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from trex_api import models
from trex_api.context import Admin, Caller, TheService, TheStore
from trex_core.io.writers import FORMATS
from trex_core.spec import Spec
from trex_store import jobs, workers
from trex_store.errors import DiskFullError

router = APIRouter(tags=["server"])


class Health(models.Answer):
    status: Literal["ok"]


class Format(models.Answer):
    name: str
    extension: str
    description: str


class Limits(models.Answer):
    upload_bytes: int
    files: int
    unpacked_bytes: int
    spec_bytes: int
    sweeps: int
    queued_jobs: int
    """For each user."""


class About(models.Answer):
    version: str
    formats: list[Format]
    limits: Limits
    imports: bool
    """Whether there are import folders."""
    exports: bool
    """Whether there is an export folder."""
    expire_days: float | None
    """After which an exported job is deleted, unless it is pinned."""
    spec_schema: dict[str, Any]
    """The JSON Schema of the spec."""


class Disk(models.Answer):
    total_bytes: int
    free_bytes: int


class Worker(models.Answer):
    id: str
    host: str
    device: str
    memory_bytes: int
    job_id: str | None
    started_at: datetime
    seen_at: datetime


class Status(models.Answer):
    disk: Disk
    jobs: dict[str, int]
    """How many are in each state."""
    workers: list[Worker]


@router.get("/health")
def check_ready(store: TheStore) -> Health:
    """200 once jobs can be accepted: the database answers and the disk has room. Else 503. Needs no token."""
    workers.capacity(store)
    try:
        store.files.require_space(0)
    except (DiskFullError, OSError):
        raise HTTPException(503, "the data directory is full or missing") from None
    if not os.access(store.files.scans, os.W_OK):
        raise HTTPException(503, "the data directory is not writable")
    return Health(status="ok")


@router.get("/health/live")
async def check_alive() -> Health:
    """200 whenever the API process answers. Needs no token."""
    return Health(status="ok")


_spec_schema = cache(Spec.model_json_schema)


@router.get("/about")
def describe_server(store: TheStore, _: Caller) -> About:
    """The version, the result formats, the limits and the spec's schema."""
    settings = store.settings
    limits = Limits(
        upload_bytes=settings.max_upload,
        files=settings.max_files,
        unpacked_bytes=settings.max_unpacked,
        spec_bytes=settings.max_spec,
        sweeps=settings.max_sweeps,
        queued_jobs=settings.max_queued,
    )
    return About(
        version=version("trex-ct"),
        formats=[Format(name=name, extension=f.suffix, description=f.label) for name, f in FORMATS.items()],
        limits=limits,
        imports=bool(settings.import_dirs),
        exports=bool(settings.export_dir),
        expire_days=settings.expire_days,
        spec_schema=_spec_schema(),
    )


@router.get("/status")
def get_status(store: TheStore, _: Admin) -> Status:
    """Admins only. The disk, the queue and the live workers."""
    disk = shutil.disk_usage(store.files.root)
    return Status(
        disk=Disk(total_bytes=disk.total, free_bytes=disk.free),
        jobs=jobs.count_by_state(store),
        workers=[Worker(**worker.columns(), job_id=job_id) for worker, job_id in workers.live_workers(store)],
    )


@router.get("/metrics", response_class=PlainTextResponse, response_description="Prometheus text")
def get_metrics(service: TheService, _: Admin) -> PlainTextResponse:
    """Admins only. Metrics for Prometheus."""
    return PlainTextResponse(service.metrics.render(), media_type=CONTENT_TYPE_LATEST)
