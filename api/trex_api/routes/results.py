"""The volume of a job: whole, by the slice, or as far as it has come."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import FileResponse, StreamingResponse
from starlette.concurrency import run_in_threadpool

from trex_api import downloads, images
from trex_api.context import Caller, Service, TheService, TheStore
from trex_core.errors import InputError
from trex_core.io.writers import FORMATS, SPEC_SUFFIX, file_stem, needs_statistics, stream_volume
from trex_core.io.writers.bundles import Member, stream_zip
from trex_core.io.writers.destination import check_format
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.so_far import slice_so_far
from trex_core.pipeline.workspace import Workspace
from trex_core.spec import VERSION, Spec
from trex_store import jobs, volumes
from trex_store.errors import ConflictError, NotFoundError
from trex_store.files import PREVIEW, VOLUME
from trex_store.store import Store
from trex_store.tables import Job, User

router = APIRouter(tags=["results"])

MaxSize = Annotated[
    int | None, Query(ge=16, le=2**24, description="Thin the image to this many pixels a side.")
]
_FILES: dict[str, object] = {entry.media_type: {} for entry in FORMATS.values()}
_BY_X = "by-x.npy"
_WORTH_TRANSPOSING_BYTES = 100 * 2**20


class _Download(FileResponse):
    chunk_size = 2**20


def _volume(store: Store, job: Job) -> Path:
    if job.state != "succeeded":
        cause = f"failed: {job.error}" if job.state == "failed" else f"is {job.state}"
        raise ConflictError(f"there is no result, as the job {cause}")
    path = store.files.attempt(job.id, job.attempts) / VOLUME
    if not path.exists():
        raise NotFoundError("the result is gone from the server's disk; run the job again")
    return path


@router.head("/jobs/{job_id}/result", include_in_schema=False)
@router.get(
    "/jobs/{job_id}/result",
    response_class=Response,
    responses={
        200: {"description": "The file", "content": _FILES},
        206: {"description": "The part that the Range header asked for", "content": _FILES},
    },
)
async def download_result(
    job_id: str,
    request: Request,
    service: TheService,
    user: Caller,
    format_name: Annotated[str, Query(alias="format", json_schema_extra={"enum": list(FORMATS)})] = "npy",
    low: Annotated[float | None, Query(description="Black, in 8 and 16 bits; with `high`.")] = None,
    high: float | None = None,
    water_per_mm: Annotated[float | None, Query(description="Gives Hounsfield units.")] = None,
    plain: Annotated[bool, Query(description="In 1/mm, whatever the spec's `output` says.")] = False,
) -> Response:
    """The volume, streamed. All formats but the zips take range requests. 409 until the job succeeds."""
    found = await run_in_threadpool(jobs.describe, service.store, user, job_id)
    if format_name not in FORMATS:
        raise InputError(f"there is no format {format_name!r:.40}; use one of {', '.join(FORMATS)}", "format")
    extension = FORMATS[format_name].suffix
    path = _volume(service.store, found.job)
    stem = file_stem(found.job.name, found.job.method, found.job.id)
    filename, media_type = stem + extension, FORMATS[format_name].media_type
    if (low is None) != (high is None):
        raise InputError("goes with high; give both or neither", "low")
    spec = Spec.parse(found.details.result["spec"] if found.details.result else None)
    spec = spec.model_copy(update={"output": None}) if plain else spec
    spec = spec.with_output(None if low is None or high is None else (low, high), water_per_mm)
    if format_name == "npy" and not (spec.output and spec.output.water_per_mm):
        return _Download(path, media_type=media_type, filename=filename)
    statistics = await service.derived.statistics(found.job) if needs_statistics(format_name) else None
    stream = await run_in_threadpool(stream_volume, path, format_name, spec, statistics=statistics, stem=stem)
    values = "".join(f"-{value}" for value in (low, high, water_per_mm, plain or None) if value is not None)
    return downloads.respond(
        request, stream, media_type, filename, f"{job_id}-{format_name}-{VERSION}{values}"
    )


@router.head("/results", include_in_schema=False)
@router.get("/results", response_class=Response, responses={200: {"content": {"application/zip": {}}}})
async def download_results(
    request: Request,
    service: TheService,
    user: Caller,
    job_id: Annotated[list[str], Query(max_length=500, description="May be repeated.")],
    format_name: Annotated[str, Query(alias="format", json_schema_extra={"enum": list(FORMATS)})] = "tiff",
) -> Response:
    """The volumes of several jobs, each with its spec, in one zip."""
    check_format(format_name)
    members: list[Member] = []
    for one in dict.fromkeys(job_id):
        found = await run_in_threadpool(jobs.describe, service.store, user, one)
        path, stem = (
            _volume(service.store, found.job),
            file_stem(found.job.name, found.job.method, found.job.id),
        )
        written, name = (found.details.result or {}).get("spec"), stem + FORMATS[format_name].suffix
        members += [(name, _pieces(path, format_name, Spec.parse(written), stem))]
        members += [(name + SPEC_SUFFIX, [json.dumps(written).encode()])]
    body = iter(()) if request.method == "HEAD" else stream_zip(members)
    headers = {"Content-Disposition": 'attachment; filename="volumes.zip"'}
    return StreamingResponse(body, headers=headers, media_type="application/zip")


def _pieces(path: Path, format_name: str, spec: Spec, stem: str) -> Iterator[bytes]:
    yield from stream_volume(path, format_name, spec, stem=stem).read()


@router.get("/jobs/{job_id}/maximum/{axis}", response_class=Response, responses=images.DOCUMENTED)
async def get_maximum(
    job_id: str, axis: Literal["z", "y", "x"], service: TheService, user: Caller, max_size: MaxSize = None
) -> Response:
    """The maximum-intensity projection along an axis."""
    with np.load(await _overview(service, user, job_id)) as overview:
        return images.respond(*volumes.thin(await run_in_threadpool(overview.__getitem__, axis), max_size))


@router.get("/jobs/{job_id}/reduced", response_class=Response, responses=images.DOCUMENTED)
async def get_reduced(job_id: str, service: TheService, user: Caller) -> Response:
    """The volume in block means, at most 192 a side. `X-Shape` has three numbers."""
    with np.load(await _overview(service, user, job_id)) as overview:
        return images.respond(await run_in_threadpool(overview.__getitem__, "reduced"), int(overview["step"]))


async def _overview(service: Service, user: User, job_id: str) -> Path:
    job = await run_in_threadpool(jobs.get, service.store, user, job_id)
    _volume(service.store, job)
    return await service.derived.get(job, "overview.npz", "write_overview")


@router.get("/jobs/{job_id}/slices/{axis}/{index}", response_class=Response, responses=images.DOCUMENTED)
async def get_slice(
    job_id: str,
    axis: Literal["z", "y", "x"],
    index: int,
    service: TheService,
    user: Caller,
    max_size: MaxSize = None,
) -> Response:
    """One slice of the result: [y, x] at a z, [z, x] at a y, or [z, y] at an x. An image is z 0."""
    job = await run_in_threadpool(jobs.get, service.store, user, job_id)
    path, number = _volume(service.store, job), "zyx".index(axis)
    if axis == "x" and job.bytes > _WORTH_TRANSPOSING_BYTES:
        if transposed := service.derived.find(job, _BY_X):
            path, number = transposed, 0
        else:
            service.derived.start(job, _BY_X, "write_transposed")
    return await run_in_threadpool(_slice, path, number, index, max_size)


def _slice(path: Path, axis: int, index: int, max_size: int | None) -> Response:
    _check_index(index, volumes.open_volume(path).shape[axis])
    return images.respond(*volumes.read_slice(path, axis, index, max_size))


@router.get(
    "/jobs/{job_id}/preview",
    response_class=Response,
    responses={**images.DOCUMENTED, 204: {"description": "There is no image yet"}},
)
def get_preview(job_id: str, store: TheStore, user: Caller, max_size: MaxSize = 1024) -> Response:
    """The middle slice as it stands, renewed up to four times a second, or with each slab of a cut job."""
    job = jobs.get(store, user, job_id)
    if job.state == "succeeded":
        path = _volume(store, job)
        return _slice(path, 0, len(volumes.open_volume(path)) // 2, max_size)
    if job.is_cut:
        return _slice_so_far(store, job, 0, None, max_size)
    try:
        image = np.load(store.files.attempt(job.id, job.attempts) / PREVIEW)
    except FileNotFoundError:
        return Response(status_code=204)
    return images.respond(*volumes.thin(image, max_size))


@router.get(
    "/jobs/{job_id}/preview/{axis}/{index}",
    response_class=Response,
    responses={**images.DOCUMENTED, 204: {"description": "There is no volume yet"}},
)
def get_preview_slice(
    job_id: str,
    axis: Literal["z", "y", "x"],
    index: int,
    store: TheStore,
    user: Caller,
    max_size: MaxSize = 1024,
) -> Response:
    """Any slice of a cut job as it stands: coarse at first, and sharp where the slabs are done."""
    job = jobs.get(store, user, job_id)
    if job.state == "succeeded":
        return _slice(_volume(store, job), "zyx".index(axis), index, max_size)
    return _slice_so_far(store, job, "zyx".index(axis), index, max_size)


def _slice_so_far(store: Store, job: Job, axis: int, index: int | None, max_size: int | None) -> Response:
    stored = jobs.task_plan(store, job.id) if job.state == "running" else None
    if stored is None:
        return Response(status_code=204)
    plan, workspace = Plan.model_validate(stored), Workspace(store.files.work(job.id))
    index = plan.shape[axis] // 2 if index is None else index
    _check_index(index, plan.shape[axis])
    step = -(-max(np.delete(plan.shape, axis)) // max_size) if max_size else 1
    # The folder goes when the job ends.
    with suppress(FileNotFoundError):
        if any(workspace.has_array(number) for slabs in plan.passes() for number in slabs):
            return images.respond(slice_so_far(plan, workspace, axis, index, step), int(step))
    return Response(status_code=204)


def _check_index(index: int, count: int) -> None:
    if not 0 <= index < count:
        raise InputError(f"must be from 0 to {count - 1}", "index")
