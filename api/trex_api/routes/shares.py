"""Letting colleagues read a job or a batch. Both have the same routes."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Path
from pydantic import Field

from trex_api import models
from trex_api.context import Caller, TheStore
from trex_store import shares
from trex_store.tables import Batch, Job

router = APIRouter(tags=["sharing"])


class Share(models.Answer):
    id: str
    user: str | None
    """Null for a link."""
    expires_at: datetime | None
    created_at: datetime


class NewLink(models.Asked):
    days: float = Field(7, gt=0, le=366)


class Link(Share):
    key: str
    """Shown only now. A bearer token that reads what was shared, and nothing else."""
    page: str
    """Relative to the dashboard's address."""


def _add_routes(table: shares.Table, noun: str, plural: str) -> None:
    base, row = f"/{plural}/{{{noun}_id}}", Path(alias=f"{noun}_id")
    reader = Path(alias="user")

    @router.get(f"{base}/shares", name=f"list_{noun}_shares", response_model=list[Share])
    def list_shares(row_id: Annotated[str, row], store: TheStore, caller: Caller) -> Any:
        """The users and the links that may read it."""
        return shares.of(store, caller, table, row_id)

    @router.put(f"{base}/shares/{{user}}", name=f"share_{noun}", status_code=204)
    def share(
        row_id: Annotated[str, row], name: Annotated[str, reader], store: TheStore, caller: Caller
    ) -> None:
        """Let a user see and download it. They cannot change it, or see its scan."""
        shares.grant(store, caller, table, row_id, name)

    @router.delete(f"{base}/shares/{{user}}", name=f"unshare_{noun}", status_code=204)
    def unshare(
        row_id: Annotated[str, row], name: Annotated[str, reader], store: TheStore, caller: Caller
    ) -> None:
        """Take that back."""
        shares.revoke(store, caller, table, row_id, name)

    @router.post(f"{base}/links", name=f"link_{noun}", status_code=201, response_model=Link)
    def make_link(
        row_id: Annotated[str, row], store: TheStore, caller: Caller, body: NewLink | None = None
    ) -> Any:
        """A link by which anyone may read it, until it expires."""
        link, key = shares.make_link(store, caller, table, row_id, (body or NewLink()).days)
        return link.columns() | {"key": key, "page": f"#/shared?key={key}"}

    @router.delete(f"{base}/links/{{link_id}}", name=f"unlink_{noun}", status_code=204)
    def withdraw_link(row_id: Annotated[str, row], link_id: str, store: TheStore, caller: Caller) -> None:
        """Withdraw a link."""
        shares.withdraw_link(store, caller, table, row_id, link_id)


_add_routes(Job, "job", "jobs")
_add_routes(Batch, "batch", "batches")
