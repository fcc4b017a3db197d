"""Uploads that survive a dropped link: declare the files, send each in chunks, finish."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trex_api import images, intake, models
from trex_api.context import Caller, TheService, TheStore
from trex_store import tables, uploads
from trex_store.errors import ConflictError
from trex_store.store import Store

router = APIRouter(tags=["uploads"])
_SHA256 = "^[0-9a-fA-F]{64}$"


class DeclaredFile(models.Asked):
    path: str = Field(max_length=2000)
    """Relative, with `/` between folders."""
    size: models.Bytes
    reference: bool = False
    """Whether this is the true volume, against which the SNR is measured."""
    sha256: str | None = Field(None, pattern=_SHA256)
    """Of the whole file; checked when the upload is finished."""


class NewUpload(models.Asked):
    name: models.Name | None = None
    files: list[DeclaredFile] = Field(min_length=1, fail_fast=True)


class Received(models.Answer):
    offset: int
    """How many bytes of the file the server holds."""


class UploadedFile(Received):
    path: str
    size: int


class UploadSummary(models.Answer):
    id: str
    name: str
    bytes: int
    created_at: datetime


class Upload(models.Answer):
    id: str
    """The scan will have the same id."""
    name: str
    files: list[UploadedFile]
    """In the order declared. Empty once the upload is finished."""


@router.post("/uploads", status_code=201)
def start_upload(body: NewUpload, store: TheStore, user: Caller) -> Upload:
    """Declare the files of a scan. Their size counts against your quota from now on."""
    names = uploads.Names(store.settings.max_files)
    files = [{**vars(file), "path": names.add(file.path, reference=file.reference)} for file in body.files]
    title = names.title()
    scan = uploads.begin(store, user, sum(file.size for file in body.files), body.name or title, files)
    return get_upload(scan.id, store, user)


@router.get("/uploads", response_model=list[UploadSummary])
def list_uploads(store: TheStore, user: Caller) -> Any:
    """Your unfinished uploads, which count against your quota until they are deleted or swept up."""
    return uploads.unfinished(store, user)


@router.get("/uploads/{upload_id}")
def get_upload(upload_id: str, store: TheStore, user: Caller) -> Upload:
    """How much of each file has arrived."""
    scan, files = uploads.get(store, user, upload_id)
    listed = [
        UploadedFile(path=file.path, size=file.size, offset=uploads.received(store, file)) for file in files
    ]
    return Upload(id=scan.id, name=scan.name, files=listed)


@router.put(
    "/uploads/{upload_id}/files/{index}",
    openapi_extra={"requestBody": {"required": True, "content": images.BINARY}},
)
async def send_chunk(
    upload_id: str,
    index: Annotated[int, Path(ge=0, le=2**31 - 1)],
    request: Request,
    service: TheService,
    user: Caller,
    offset: Annotated[int, Query(ge=0, description="Where the chunk starts in the file.")] = 0,
    sha256: Annotated[str | None, Query(pattern=_SHA256, description="Of this chunk.")] = None,
) -> Received:
    """Send bytes of the declared file number `index`. They replace whatever was held from `offset` on.

    409 if `offset` is past what the server holds. A chunk with a checksum is kept whole or not at all.
    """
    file = await run_in_threadpool(uploads.file_at, service.store, user, upload_id, index)
    return Received(offset=await service.chunks.receive(request, file, offset, sha256))


@router.post("/uploads/{upload_id}/finish", status_code=201, response_model=models.Scan)
async def finish_upload(upload_id: str, service: TheService, user: Caller) -> Any:
    """Check the files and make the scan. Safe to repeat. After a 422 the upload stays until you delete it."""
    store = service.store
    await run_in_threadpool(uploads.get, store, user, upload_id)
    async with service.chunks.sealed(upload_id):
        # Read again: this may be a retry that has waited for the first request to do the work.
        scan, files = await run_in_threadpool(uploads.get, store, user, upload_id)
        if scan.ready:
            return scan
        if not files:
            raise ConflictError("this upload is not a resumable one")
        await run_in_threadpool(_require_all, store, files)
        checksums = {uploads.path_of(store, file): file.sha256.lower() for file in files if file.sha256}
        return await intake.accept(service, scan, checksums)


def _require_all(store: Store, files: list[tables.UploadFile]) -> None:
    for file in files:
        if (held := uploads.received(store, file)) != file.size:
            raise ConflictError(
                f"only {held} of the {file.size} bytes of {file.path} have arrived; send the rest"
            )
        if not file.size:
            path = uploads.path_of(store, file)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()


@router.delete("/uploads/{upload_id}", status_code=204)
async def delete_upload(upload_id: str, service: TheService, user: Caller) -> None:
    """Give up an upload and free its disk."""
    scan, _ = await run_in_threadpool(uploads.get, service.store, user, upload_id)
    if scan.ready:
        raise ConflictError("the upload has been finished; delete the scan instead")
    async with service.chunks.sealed(scan.id):
        await run_in_threadpool(uploads.discard, service.store, scan.id)
