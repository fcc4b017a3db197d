"""API tokens."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query

from trex_api import models
from trex_api.context import Caller, TheStore, require_admin
from trex_store import tables, tokens

router = APIRouter(tags=["tokens"])


class NewToken(models.Asked):
    label: models.Name
    user: models.Name | None = None
    """For an admin: make it for someone else."""


class Token(models.Answer):
    id: str
    user: str
    label: str
    created_at: datetime
    last_used_at: datetime | None


class IssuedToken(Token):
    token: str
    """Shown only now."""


def _subject(caller: tables.User, name: str | None) -> str:
    if name not in (None, caller.name):
        require_admin(caller)
    return name or caller.name


@router.get("/tokens", response_model=list[Token])
def list_tokens(
    store: TheStore,
    caller: Caller,
    user: Annotated[models.Name | None, Query(description="For an admin: someone else's.")] = None,
) -> Any:
    """Your tokens, without their secrets."""
    return tokens.of_user(store, _subject(caller, user))


@router.post("/tokens", status_code=201)
def create_token(body: NewToken, store: TheStore, caller: Caller) -> IssuedToken:
    """Make a token."""
    token, secret = tokens.create(store, _subject(caller, body.user), body.label)
    return IssuedToken(**token.columns(), token=secret)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(token_id: str, store: TheStore, caller: Caller) -> None:
    """Revoke a token of yours, or anyone's as an admin. Browsers that signed in with it are signed out."""
    tokens.revoke(store, token_id, None if caller.admin else caller.name)
