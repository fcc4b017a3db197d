"""HTTP with patience: what fails for a passing reason is tried again."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx

from trex_core.errors import InputError, TRexError

_PASSING = (502, 503, 504)


class ServiceError(TRexError):
    """The server refused, a job did not succeed, or the server stayed out of reach.

    `status` is the HTTP status, if there was one; `field` is the field that mends it, if one does.
    """

    def __init__(self, message: str, status: int | None = None, field: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.field = field


class Retries:
    """Counts the time since things last went well."""

    def __init__(self, url: str, patience: float) -> None:
        self._url = url
        self._patience = patience
        self._since: float | None = None
        self._pause = 0.1

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Swallows a passing failure, after a pause, until patience runs out."""
        try:
            yield
        except (httpx.TransportError, ServiceError) as error:
            if isinstance(error, ServiceError) and error.status not in _PASSING:
                raise
            self._since = self._since or time.monotonic()
            if time.monotonic() - self._since >= self._patience:
                raise ServiceError(f"cannot reach {self._url}: {error or type(error).__name__}") from None
            time.sleep(self._pause)
            self._pause = min(2 * self._pause, 3)


class Link:
    def __init__(self, url: str, token: str, patience: float) -> None:
        self.url = url.strip().partition("#")[0].rstrip("/").removesuffix("/api/v1")
        token = token.strip()
        if not self.url.startswith(("http://", "https://")):
            raise InputError("the server's address must start with http:// or https://")
        if not (token and token.isascii() and token.isprintable()):
            raise InputError("the token is empty or holds odd characters; copy it again")
        self._patience = patience
        self._reached = False
        try:
            self._http = httpx.Client(
                base_url=f"{self.url}/api/v1",
                headers={"Authorization": f"Bearer {token}"},
                # Reading a large scan, or converting a large volume, comes before the answer's first byte.
                timeout=httpx.Timeout(3600, connect=10, write=60),
            )
        except httpx.InvalidURL as error:
            raise InputError(f"the server's address is not a URL: {error}") from None

    def close(self) -> None:
        self._http.close()

    def retries(self) -> Retries:
        # A server that has never answered is more likely a wrong address than a dropped link.
        return Retries(self.url, self._patience if self._reached else min(self._patience, 3))

    @contextmanager
    def stream(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        with self._http.stream(method, path, **options) as response:
            self._reached = True
            if not response.is_success:
                response.read()
                raise _refusal(response)
            yield response

    def call(self, method: str, path: str, **options: Any) -> Any:
        """For requests that are safe to repeat."""
        retries = self.retries()
        while True:
            with retries.attempt(), self.stream(method, path, **options) as response:
                try:
                    return response.json() if response.read() else None
                except ValueError:
                    raise ServiceError(f"{self.url} does not answer like a TRex server") from None


def _refusal(response: httpx.Response) -> ServiceError:
    try:
        problem = response.json()
        return ServiceError(problem["detail"], response.status_code, problem["field"])
    except (ValueError, KeyError, TypeError):
        moved = f", pointing to {response.headers['Location']}" if response.has_redirect_location else ""
        message = f"{response.url} answered {response.status_code} {response.reason_phrase}{moved}"
        return ServiceError(message, response.status_code)
