"""Server-sent events. One query serves all open streams, however many watch the same job."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field

from starlette.concurrency import run_in_threadpool

from trex_store import events
from trex_store.store import Store

log = logging.getLogger("trex.api")

_POLL_SECONDS = 0.1
_KEEP_ALIVE_SECONDS = 10


@dataclass
class _Feed:
    frames: list[str] = field(default_factory=list)
    """Event n is at index n - 1."""
    queue_position: int | None = None
    ended: bool = False
    listeners: set[asyncio.Event] = field(default_factory=set)


class Feeds:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._feeds: dict[str, _Feed] = {}
        self._new_feed = asyncio.Event()

    async def poll(self) -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._new_feed.wait(), _POLL_SECONDS if self._feeds else None)
            self._new_feed.clear()
            try:
                await self._refresh({job_id: feed for job_id, feed in self._feeds.items() if not feed.ended})
            except Exception as error:
                log.warning("cannot read events: %s", getattr(error, "orig", error))
                await asyncio.sleep(1)

    async def _refresh(self, feeds: dict[str, _Feed]) -> None:
        seen = {job_id: len(feed.frames) for job_id, feed in feeds.items()}
        found = await run_in_threadpool(events.news, self._store, seen)
        for job_id, feed in feeds.items():
            news = found.get(job_id, events.News([], finished=True, queue_position=None))
            if news.events or news.finished or news.queue_position != feed.queue_position:
                feed.frames += [f"id: {e.number}\nevent: {e.kind}\ndata: {e.data}\n\n" for e in news.events]
                feed.ended, feed.queue_position = news.finished, news.queue_position
                for listener in feed.listeners:
                    listener.set()

    async def stream(
        self, job_id: str, sent: int, still_allowed: Callable[[], Awaitable[bool]]
    ) -> AsyncIterator[str]:
        """The events after number `sent`, until the job ends or is deleted, or the token is revoked."""
        if job_id not in self._feeds:
            self._feeds[job_id] = _Feed()
            self._new_feed.set()
        feed = self._feeds[job_id]
        changed = asyncio.Event()
        feed.listeners.add(changed)
        clock = asyncio.get_running_loop().time
        next_check = clock() + _KEEP_ALIVE_SECONDS
        place = None
        try:
            while True:
                changed.clear()
                ended, frames = feed.ended, feed.frames[sent:]
                sent += len(frames)
                if feed.queue_position not in (None, place):
                    frames.append(
                        f"event: queue\ndata: {json.dumps({'queue_position': feed.queue_position})}\n\n"
                    )
                place = feed.queue_position
                if frames:
                    yield "".join(frames)
                if ended:
                    return
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(next_check):
                        await changed.wait()
                if clock() >= next_check:
                    if not await still_allowed():
                        return
                    next_check = clock() + _KEEP_ALIVE_SECONDS
                    yield ": keep-alive\n\n"
        finally:
            feed.listeners.discard(changed)
            if not feed.listeners:
                del self._feeds[job_id]
