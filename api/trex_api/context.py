"""What the routes share."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from trex_api.derived import Derived
from trex_api.feeds import Feeds
from trex_api.housekeeping import Housekeeping
from trex_api.metrics import Metrics
from trex_api.planning import Planner
from trex_api.readers import Readers
from trex_api.receiving import Chunks
from trex_api.watching import Watcher
from trex_store.errors import ForbiddenError
from trex_store.store import Store
from trex_store.tables import User

PREFIX = "/api/v1"


class Service:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.readers = Readers(store, size=4, kept=2, seconds=store.settings.read_seconds)
        self.derived = Derived(store)
        self.chunks = Chunks(store)
        self.feeds = Feeds(store)
        self.housekeeping = Housekeeping(store)
        self.metrics = Metrics(store)
        self.planner = Planner(self)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self.readers.warm_up()
        self.housekeeping.start()
        loops = [
            asyncio.create_task(loop) for loop in (self.feeds.poll(), self.planner.run(), Watcher(self).run())
        ]
        try:
            yield
        finally:
            for loop in loops:
                loop.cancel()
            self.readers.close()
            self.housekeeping.stop()


async def _service(request: Request) -> Service:
    return request.app.state.service


async def _store(request: Request) -> Store:
    return request.app.state.service.store


async def _user(request: Request, _: Annotated[object, Depends(HTTPBearer(auto_error=False))]) -> User:
    # The gate has checked the token already; the dependency puts the scheme in the OpenAPI schema.
    return request.state.user


async def _admin(user: Annotated[User, Depends(_user)]) -> User:
    require_admin(user)
    return user


def require_admin(user: User) -> None:
    if not user.admin:
        raise ForbiddenError("only an admin may do this")


def whose(user: User, everyones: bool) -> str | None:
    """The owner to list for, or None for all."""
    return None if everyones and user.admin else user.name


TheService = Annotated[Service, Depends(_service)]
TheStore = Annotated[Store, Depends(_store)]
Caller = Annotated[User, Depends(_user)]
Admin = Annotated[User, Depends(_admin)]
