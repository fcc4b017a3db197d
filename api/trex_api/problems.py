"""Every failure as one shape of JSON, with the right status."""

import json
import logging
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from sqlalchemy.exc import OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from trex_core.errors import TRexError
from trex_core.io.durable import is_disk_full
from trex_store import errors
from trex_store.store import says_disk_full

log = logging.getLogger("trex.api")

EXPECTED = (
    TRexError,
    HTTPException,
    RequestValidationError,
    OperationalError,
    PoolTimeoutError,
    ClientDisconnect,
    OSError,
)
_STATUS = {
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    errors.QueueFullError: 429,
    errors.DiskFullError: 507,
}


class Problem(BaseModel):
    detail: str = Field(description="The cause and the fix, in one line.")
    field: str | None = Field(description="The field of the spec or the request that mends it.")


def problem(
    status: int, detail: str, field: str | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(json.dumps({"detail": detail, "field": field}), status, headers, "application/json")


def respond(error: Exception) -> Response:
    if is_disk_full(error) or (isinstance(error, OperationalError) and says_disk_full(error)):
        error = errors.DiskFullError()
    if isinstance(error, TRexError):
        return problem(_STATUS.get(type(error), 422), str(error), getattr(error, "field", None))
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, headers=error.headers)
    if isinstance(error, RequestValidationError):
        return _invalid(error)
    if isinstance(error, ClientDisconnect):
        return problem(400, "the connection dropped before the request was complete")
    if isinstance(error, FileNotFoundError):
        return problem(404, "its files are no longer on the server")
    if isinstance(error, OperationalError | PoolTimeoutError):
        log.warning("cannot reach the database: %s", getattr(error, "orig", error))
        return problem(503, "the database does not answer; try again shortly", headers={"Retry-After": "2"})
    log.error("unexpected failure", exc_info=error)
    return problem(500, "the server failed unexpectedly; its log has the details")


def _invalid(error: RequestValidationError) -> Response:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return problem(422, f"the body is not JSON: {first['ctx']['error']} at character {first['loc'][-1]}")
    field = ".".join(map(str, first["loc"][1:]))
    if not field:
        return problem(422, "send a JSON object, with the header Content-Type: application/json")
    message = {
        "missing": "is missing; add it",
        "extra_forbidden": "is not a field of this request; remove it, or move it into the spec",
    }.get(first["type"], first["msg"])
    return problem(422, f"{field}: {message}", field)


def install(app: FastAPI) -> None:
    async def handle(_: Request, error: Exception) -> Response:
        return respond(error)

    for kind in EXPECTED:
        app.add_exception_handler(kind, handle)
