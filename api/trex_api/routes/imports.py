"""Scans from folders on the server."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trex_api import intake, models
from trex_api.context import Caller, TheService, TheStore
from trex_core.errors import InputError
from trex_core.io.grouping import group_scans
from trex_store import imports, scans, uploads

router = APIRouter(tags=["imports"])


class Entry(models.Answer):
    name: str
    path: str
    folder: bool
    bytes: int | None
    changed_at: datetime


class Import(models.Asked):
    paths: list[models.ServerPath] = Field(min_length=1, fail_fast=True)
    """Files or folders, as `GET /imports` names them."""
    reference: models.ServerPath | None = None
    name: models.Name | None = None


class Paths(models.Asked):
    paths: list[models.ServerPath] = Field(min_length=1, fail_fast=True)


class Group(models.Answer):
    name: str
    paths: list[str]
    """Its own files, and those that it shares with others, such as flats."""


class Refusal(models.Answer):
    name: str
    detail: str


class Imported(models.Answer):
    scans: list[models.Scan]
    refused: list[Refusal]


_MOST_FILES = 10**6


@router.post("/scans/groups", response_model=list[Group])
def group_files(body: Paths, _: Caller) -> Any:
    """Which of these relative file names make up which scan, so that each can be uploaded by itself."""
    return group_scans([path for path in body.paths if path.strip("./")])


@router.post("/scans/import-all", status_code=201)
async def import_scans(body: Paths, service: TheService, user: Caller) -> Imported:
    """Make a scan of each that these server files and folders hold. One that is refused stops no other."""
    settings = service.store.settings
    names = [
        n for path in body.paths for n in await run_in_threadpool(imports.walk, settings, path, _MOST_FILES)
    ]
    groups = await run_in_threadpool(group_scans, list(dict.fromkeys(names)))
    asked = [Import.model_construct(paths=group.paths, name=group.name[:200]) for group in groups]
    outcome = Imported(scans=[], refused=[])
    for one in asked if len(asked) > 1 else [Import(paths=body.paths)]:
        try:
            outcome.scans.append(models.Scan.model_validate(await import_scan(one, service, user)))
        except InputError as error:
            outcome.refused.append(Refusal(name=one.name or one.paths[0], detail=error.message))
    return outcome


@router.get("/imports", response_model=models.Page[Entry])
def list_imports(
    store: TheStore,
    _: Caller,
    path: Annotated[
        models.ServerPath, Query(description="Left out: the folders that an admin has named.")
    ] = "",
    limit: models.Limit = 500,
    offset: models.Offset = 0,
    sort: Literal["name", "-name", "changed_at", "-changed_at", "bytes", "-bytes"] = "name",
) -> Any:
    """What an import folder holds, folders first."""
    return imports.browse(store.settings, path, limit, offset, sort)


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
