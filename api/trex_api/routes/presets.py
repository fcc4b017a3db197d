"""Presets: choices that suit many scans."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter

from trex_api import models
from trex_api.context import Caller, TheStore
from trex_core.spec.presets import Fact, split_choices
from trex_store import presets

router = APIRouter(tags=["presets"])


class Source(models.Asked):
    spec: models.AskedSpec = None
    keep: list[Fact] = []  # noqa: RUF012
    """Which facts of the spec's own scan carry over too."""


class NewPreset(Source):
    name: models.Name
    for_lab: bool = False
    """Whether every user may use it."""


class Preset(models.Answer):
    id: str
    name: str
    owner: str
    for_lab: bool
    spec: dict[str, Any]
    created_at: datetime


class Choices(models.Answer):
    spec: dict[str, Any]
    facts: dict[Fact, dict[str, Any]]
    """All that the spec held, kept or not, by kind and dotted field."""


@router.post("/specs/choices")
def find_choices(body: Source, _: Caller) -> Choices:
    """What a preset made of this spec would hold. Nothing is stored."""
    spec, facts = split_choices(vars(body)["spec"], body.keep)
    return Choices(spec=spec, facts=facts)


@router.post("/presets", status_code=201, response_model=Preset)
def save_preset(body: NewPreset, store: TheStore, user: Caller) -> Any:
    """Save the choices of a spec, without the facts of its scan. It replaces your preset of that name."""
    return presets.save(store, user, body.name, find_choices(body, user).spec, body.for_lab)


@router.get("/presets", response_model=list[Preset])
def list_presets(store: TheStore, user: Caller) -> Any:
    """Yours and the lab's."""
    return presets.available(store, user)


@router.delete("/presets/{preset_id}", status_code=204)
def delete_preset(preset_id: str, store: TheStore, user: Caller) -> None:
    """Delete a preset of your own."""
    presets.delete(store, user, preset_id)
