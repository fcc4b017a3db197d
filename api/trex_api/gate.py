"""Every request passes here: who is asking, how much they may send, and what is recorded of it."""

import hmac
import logging
import re
import time

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trex_api import problems
from trex_api.context import PREFIX, Service
from trex_core.spec.sizes import format_bytes
from trex_store import shares, tokens
from trex_store.errors import ForbiddenError
from trex_store.store import Store
from trex_store.tables import User

log = logging.getLogger("trex.requests")

COOKIE, LINK_COOKIE = "trex_session", "trex_link"
_FOR_GUESTS = re.compile(rf"{PREFIX}/(about|results|(jobs|batches)/[0-9a-f]+(/(?!shares|links).*)?)")
_OPEN = {f"{PREFIX}/health", f"{PREFIX}/health/live", f"{PREFIX}/session"}
_MANIFEST_BYTES_PER_FILE = 400
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; object-src 'none'; "
    "base-uri 'none'; frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def csrf_token(session_secret: str) -> str:
    return tokens.digest(f"csrf:{session_secret}")


def require_csrf(request: Request, session_secret: str) -> None:
    sent = request.headers.get("X-CSRF-Token", "")
    if not hmac.compare_digest(sent.encode(), csrf_token(session_secret).encode()):
        raise ForbiddenError("the X-CSRF-Token header is missing or stale; reload the page")


def identify(store: Store, request: Request) -> tuple[User, str] | None:
    """The user and token id behind the request's bearer token, or else its cookie."""
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    # A proxy in front may add Basic credentials of its own to a browser's requests.
    if scheme.lower() == "bearer":
        return tokens.identify(store, secret.strip())
    secret = request.cookies.get(COOKIE, "")
    found = tokens.identify(store, secret, browser=True) if secret else None
    if found and request.method not in ("GET", "HEAD"):
        require_csrf(request, secret)
    return found


def identify_reader(store: Store, request: Request) -> tuple[User, str] | None:
    """As `identify`, with the request's shared link. A link alone makes a guest, who only reads."""
    found, bearer = (
        identify(store, request),
        request.headers.get("Authorization", "").partition(" ")[2].strip(),
    )
    secret = bearer if bearer.startswith(shares.LINK_PREFIX) else request.cookies.get(LINK_COOKIE)
    if not secret or request.method not in ("GET", "HEAD") or not (link := shares.follow_link(store, secret)):
        return found
    user, token_id = found or (User(name="", admin=False), "")
    user.link = link.id
    return (user, token_id) if found or _FOR_GUESTS.fullmatch(request.scope["path"]) else None


def unauthorised(detail: str) -> HTTPException:
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


class Gate:
    """Closed by default, before any body is read, so that a new route cannot forget to ask for a token."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._service = service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        is_api = scope["path"].startswith(PREFIX)
        began = time.perf_counter()
        answered = False

        async def answer(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store" if is_api else "no-cache")
                if is_api:
                    self._record(request, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            if is_api and scope["path"] not in _OPEN:
                await self._admit(request)
            await self._app(scope, self._limited(request, receive), answer)
        except Exception as error:
            if answered:
                raise
            await problems.respond(error)(scope, receive, answer)

    async def _admit(self, request: Request) -> None:
        found = await run_in_threadpool(identify_reader, self._service.store, request)
        if found is None:
            raise unauthorised("sign in, or send a valid token as Authorization: Bearer TOKEN")
        request.state.user, token_id = found
        self._service.housekeeping.note_use(token_id)

    def _limited(self, request: Request, receive: Receive) -> Receive:
        settings = self._service.store.settings
        call = request.method, request.scope["path"].removeprefix(PREFIX)
        is_form = call[0] == "POST" and re.fullmatch(r"/scans(/\w+/files)?", call[1])
        if is_form or (call[0] == "PUT" and call[1].startswith("/uploads/")):
            return receive  # These stream to disk, under limits of their own.
        limit: int = settings.max_spec
        if call in (("POST", "/uploads"), ("POST", "/scans/groups")):
            limit += settings.max_files * _MANIFEST_BYTES_PER_FILE
        refusal = HTTPException(413, f"the body of this request may hold up to {format_bytes(limit)}")
        if int(request.headers.get("Content-Length", 0)) > limit:
            raise refusal
        size = 0

        async def counting() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            if size > limit:
                raise refusal
            return message

        return counting

    def _record(self, request: Request, status: int, seconds: float) -> None:
        # The route's pattern, never the path or the query as sent: someone may have put a token there.
        route = getattr(request.scope.get("route"), "path", "other").removeprefix(PREFIX)
        self._service.metrics.observe(route, status, seconds)
        if route.startswith("/health") and status == 200:
            return
        user = getattr(request.state, "user", None)
        fields = {"method": request.method, "route": route, "status": status, "ms": round(seconds * 1000, 1)}
        address = request.client.host if request.client else None
        log.info("request", extra=fields | {"user": user.name if user else None, "address": address})
