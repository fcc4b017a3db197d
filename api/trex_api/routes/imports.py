"""Scans from folders on the server."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trex_api import intake, models
from trex_api.context import Caller, TheService, TheStore
from trex_store import imports, scans, uploads

router = APIRouter(tags=["imports"])


class Entry(models.Answer):
    name: str
    path: str
    folder: bool
    bytes: int | None


class Import(models.Asked):
    paths: list[models.ServerPath] = Field(min_length=1, fail_fast=True)
    """Files or folders, as `GET /imports` names them."""
    reference: models.ServerPath | None = None
    name: models.Name | None = None


@router.get("/imports", response_model=models.Page[Entry])
def list_imports(
    store: TheStore,
    _: Caller,
    path: Annotated[
        models.ServerPath, Query(description="Left out: the folders that an admin has named.")
    ] = "",
    limit: models.Limit = 500,
    offset: models.Offset = 0,
) -> Any:
    """What an import folder holds, folders first."""
    return imports.browse(store.settings, path, limit, offset)


@router.post("/scans/import", status_code=201, response_model=models.Scan)
async def import_scan(body: Import, service: TheService, user: Caller) -> Any:
    """Make a scan of files on the server. They are read in place, and refused later if they have changed."""
    async with intake.pending_scan(service, user, 0) as scan:
        scan.imported = {"paths": body.paths, "reference": body.reference}
        files = await run_in_threadpool(scans.locate, service.store, scan)
        facts, fingerprint = await service.readers.call(user.name, "accept_import", files)
        return await run_in_threadpool(
            uploads.complete,
            service.store,
            scan.id,
            0,
            name=body.name or body.paths[0].rstrip("/").rpartition("/")[2][:200],
            has_reference=files.reference is not None,
            imported=scan.imported | {"fingerprint": fingerprint},
            **facts,
        )
