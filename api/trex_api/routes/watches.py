"""Folders that the server watches for new scans."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from pydantic import Field

from trex_api import models
from trex_api.context import Caller, TheStore, whose
from trex_api.watching import scans_in
from trex_store import exports, imports, tables, watches

router = APIRouter(tags=["watches"])


class NewWatch(models.Asked):
    path: models.ServerPath
    """A folder, as `GET /imports` names it."""
    preset_id: str | None = Field(None, max_length=100)
    quiet_seconds: float = Field(120, gt=0, le=86400)
    """How long a scan's files must stay unchanged. Make it longer than any pause of the scanner."""
    export: bool = False
    """Write each result to the server's export folder."""
    existing: bool = True
    """Also take the scans that are there now."""


class WatchChange(models.Asked):
    paused: bool


class Watch(models.Answer):
    id: str
    owner: str
    path: str
    batch_id: str
    """Its jobs are this batch's."""
    preset_id: str | None
    quiet_seconds: float
    export: bool
    paused: bool
    notes: list[str]
    """What it is waiting for, such as a scanner, or room in its owner's quota."""
    created_at: datetime


@router.post("/watches", status_code=201, response_model=Watch)
def add_watch(body: NewWatch, store: TheStore, user: Caller) -> Any:
    """Import and run each scan that is finished in a folder, once, as yours."""
    imports.resolve(store.settings, body.path)
    if body.export:
        exports.require_folder(store)
    there = [] if body.existing else [group.first for group in scans_in(store.settings, body.path)]
    return watches.add(store, user, tables.Watch(**body.model_dump(exclude={"existing"})), there)


@router.get("/watches", response_model=list[Watch])
def list_watches(store: TheStore, user: Caller, everyones: models.Everyones = False) -> Any:
    """Your watched folders."""
    return watches.of_user(store, whose(user, everyones))


@router.patch("/watches/{watch_id}", response_model=Watch)
def pause_watch(watch_id: str, body: WatchChange, store: TheStore, user: Caller) -> Any:
    """Pause it, or let it go on."""
    return watches.change(store, user, watch_id, paused=body.paused, notes=[])


@router.delete("/watches/{watch_id}", status_code=204)
def delete_watch(watch_id: str, store: TheStore, user: Caller) -> None:
    """Stop watching. Its scans and jobs stay."""
    watches.delete(store, user, watch_id)
