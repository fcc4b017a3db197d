"""Scans: making them, looking into them and deleting them."""

from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trex_api import images, intake, models, multipart, specs
from trex_api.context import Caller, TheService, TheStore, whose
from trex_core.errors import InputError
from trex_core.spec import Spec
from trex_core.spec.base import Index, Number
from trex_core.spec.report import Finding, Report
from trex_store import scans, tables, uploads, workers

router = APIRouter(tags=["scans"])

_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "required": ["files"],
    "properties": {
        "files": {"type": "array", "items": _FILE, "description": "The scanner's files, or a zip of them."},
        "reference": {**_FILE, "description": "The true volume, against which the SNR is measured."},
        "name": {"type": "string"},
    },
}
_MORE: dict[str, Any] = _FORM | {"required": []}


class Inspection(models.Asked):
    spec: models.AskedSpec = None
    use_reference: models.UseReference = True


class ImageRequest(models.Asked):
    spec: models.AskedSpec = None
    kind: Literal["projection", "sinogram", "center", "reference"]
    """`center` is one slice, reconstructed quickly with the axis at `center_px`, or at the spec's."""
    index: Index | None = None
    """The view of a projection, or else the detector row. Left out: the first view, or the middle row."""
    center_px: Number | None = None
    axis: Literal["z", "y", "x"] = "z"
    """Of the reference, along which `index` counts slices."""
    max_size: int = Field(1024, ge=16, le=16384)


@router.post(
    "/scans",
    status_code=201,
    response_model=models.Scan,
    openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}},
)
async def upload_scan(request: Request, service: TheService, user: Caller) -> Any:
    """Upload a scan in one request. Unreadable files are refused; missing geometry may come with the job."""
    multipart.boundary_of(request)
    async with intake.pending_scan(service, user, int(request.headers.get("Content-Length", 0))) as scan:
        form = multipart.Form(service.store, scan)
        await form.receive(request)
        return await intake.accept(service, scan, {}, name=form.title)


@router.post("/scans/sample", status_code=201, response_model=models.Scan)
async def make_sample(service: TheService, user: Caller) -> Any:
    """Simulate a small few-view scan of a phantom, with its reference and its spec."""
    files = service.store.files
    async with intake.pending_scan(service, user, 0) as scan:
        folders = files.scan_part(scan.id), files.scan_part(scan.id, reference=True)
        await service.readers.call(user.name, "make_sample", *folders)
        return await intake.accept(service, scan, {}, name="Sample phantom")


@router.get("/scans", response_model=models.Page[models.Scan])
def list_scans(
    store: TheStore,
    user: Caller,
    q: models.Search = "",
    everyones: models.Everyones = False,
    limit: models.Limit = 50,
    offset: models.Offset = 0,
    sort: models.Sorted = "-created_at",
) -> Any:
    """Your scans, newest first."""
    return scans.search(store, whose(user, everyones), q, limit, offset, sort)


@router.get("/scans/{scan_id}", response_model=models.Scan)
def get_scan(scan_id: str, store: TheStore, user: Caller) -> Any:
    """One scan."""
    return scans.get(store, user, scan_id)


@router.patch("/scans/{scan_id}", response_model=models.Scan)
def rename_scan(scan_id: str, body: models.Renaming, store: TheStore, user: Caller) -> Any:
    """Rename a scan."""
    return scans.rename(store, user, scan_id, body.name)


@router.post(
    "/scans/{scan_id}/files",
    response_model=models.Scan,
    openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _MORE}}}},
)
async def add_files(scan_id: str, request: Request, service: TheService, user: Caller) -> Any:
    """Add flats, a log or a reference to a scan, or replace files by sending others of the same name."""
    store = service.store
    scan = await run_in_threadpool(scans.get_changeable, store, user, scan_id)
    multipart.boundary_of(request)
    # The scan's owner pays for them, also if an admin sends them.
    size, owner = int(request.headers.get("Content-Length", 0)), tables.User(name=scan.owner)
    async with intake.pending_scan(service, owner, size) as arrivals:
        await multipart.Form(store, arrivals).receive(request)
        await service.readers.call(user.name, "check_reference", scans.locate(store, arrivals))
        scan = await run_in_threadpool(scans.take_files, store, user, scan_id, arrivals)
        await run_in_threadpool(uploads.discard, store, arrivals.id)
    shape = await service.readers.call(
        user.name, "shape_of", scans.locate(store, scan), Spec.parse(scan.spec)
    )
    return await run_in_threadpool(scans.record_shape, store, scan, shape)


@router.delete("/scans/{scan_id}", status_code=204)
def delete_scan(scan_id: str, store: TheStore, user: Caller) -> None:
    """Delete a scan and free its disk. Finished jobs keep their results; an unfinished one makes it a 409."""
    scans.delete(store, user, scan_id)


@router.post("/scans/{scan_id}/inspect")
async def inspect_scan(
    scan_id: str, service: TheService, user: Caller, body: Inspection | None = None
) -> Report:
    """What a job with this spec would read, guess and cost. Faults are findings, with status 200."""
    scan = await run_in_threadpool(scans.get, service.store, user, scan_id)
    capacity = await run_in_threadpool(workers.capacity, service.store)
    body = body or Inspection()
    try:
        _, spec = await run_in_threadpool(specs.settle, service.store.settings, scan, body.spec)
        files = await run_in_threadpool(scans.locate, service.store, scan, use_reference=body.use_reference)
        return await service.readers.call(user.name, "inspect", files, spec, capacity)
    except InputError as error:
        # JSON can spell half a character, which UTF-8 cannot.
        message, field = (text and text.encode(errors="replace").decode() for text in error.args)
        return Report(
            shape=scan.shape, findings=[Finding(level="error", code="invalid", message=message, field=field)]
        )


@router.post("/scans/{scan_id}/image", response_class=Response, responses=images.DOCUMENTED)
async def get_scan_image(scan_id: str, body: ImageRequest, service: TheService, user: Caller) -> Response:
    """A projection or a sinogram as the files hold it, which needs no geometry; or a trial slice."""
    scan = await run_in_threadpool(scans.get, service.store, user, scan_id)
    _, spec = await run_in_threadpool(specs.settle, service.store.settings, scan, body.spec)
    files = await run_in_threadpool(scans.locate, service.store, scan)
    if body.kind == "reference":
        place = "zyx".index(body.axis), body.index
        return images.respond(
            *await service.readers.call(user.name, "reference_slice", files, *place, body.max_size)
        )
    arguments = files, spec, body.kind, body.index, body.center_px, body.max_size
    return images.respond(*await service.readers.call(user.name, "image", *arguments))


@router.post("/specs", openapi_extra={"requestBody": {"required": True, "content": images.BINARY}})
async def read_spec_file(request: Request, service: TheService, user: Caller) -> dict[str, Any]:
    """Decode and check a spec file as it was saved, in any usual encoding. Nothing is stored."""
    return await service.readers.call(user.name, "decode_spec", await request.body())
