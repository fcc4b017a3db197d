"""Signing a browser in and out."""

from fastapi import APIRouter, Request, Response
from pydantic import Field

from trex_api import gate, models
from trex_api.context import TheStore
from trex_store import shares, tables, tokens, users
from trex_store.store import Store

router = APIRouter(tags=["sign-in"])


class SignIn(models.Asked):
    token: str = Field(max_length=1000)


class Session(models.Answer):
    user: models.User | None
    """Null when signed out."""
    csrf_token: str | None
    """A browser sends it as `X-CSRF-Token` with every call but GET."""
    shared: str | None = None
    """`jobs/ID` or `batches/ID`, if the browser has opened a shared link that still holds."""


def _shared(store: Store, secret: str | None) -> str | None:
    link = shares.follow_link(store, secret) if secret else None
    if link is None:
        return None
    return f"jobs/{link.job_id}" if link.job_id else f"batches/{link.batch_id}"


def _show(store: Store, user: tables.User, secret: str | None) -> Session:
    shown = models.User(**user.columns(), used_bytes=users.usage(store, user.name))
    return Session(user=shown, csrf_token=gate.csrf_token(secret) if secret else None)


@router.post("/session")
def sign_in(body: SignIn, request: Request, response: Response, store: TheStore) -> Session:
    """Trade a token for an HttpOnly cookie, good for 30 days or until the token is revoked.

    The key of a shared link gets a cookie of its own, which reads only what was shared.
    """
    secure = request.url.scheme == "https"
    if body.token.startswith(shares.LINK_PREFIX):
        if not (shared := _shared(store, body.token)):
            raise gate.unauthorised("that link has expired or been withdrawn; ask for a new one")
        response.set_cookie(gate.LINK_COOKIE, body.token, secure=secure, httponly=True, samesite="strict")
        return Session(user=None, csrf_token=None, shared=shared)
    found = tokens.identify(store, body.token.strip())
    if found is None:
        raise gate.unauthorised("that token is wrong or has been revoked; ask an admin for a new one")
    user, token_id = found
    secret = tokens.open_session(store, token_id)
    response.set_cookie(
        gate.COOKIE, secret, tokens.SESSION_SECONDS, secure=secure, httponly=True, samesite="strict"
    )
    return _show(store, user, secret)


@router.get("/session")
def get_session(request: Request, store: TheStore) -> Session:
    """Who you are, and how much of your quota you use."""
    found = gate.identify(store, request)
    return (
        _show(store, found[0], request.cookies.get(gate.COOKIE))
        if found
        else Session(user=None, csrf_token=None, shared=_shared(store, request.cookies.get(gate.LINK_COOKIE)))
    )


@router.delete("/session", status_code=204)
def sign_out(request: Request, response: Response, store: TheStore) -> None:
    """End the browser's session."""
    if secret := request.cookies.get(gate.COOKIE):
        gate.require_csrf(request, secret)
        tokens.close_session(store, secret)
    for name in (gate.COOKIE, gate.LINK_COOKIE):
        response.delete_cookie(name, httponly=True, samesite="strict")
