"""A pool of processes that open users' files under limits of time and memory."""

import asyncio
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from starlette.concurrency import run_in_threadpool

from trex_core.errors import InputError
from trex_core.io.durable import remove
from trex_store.children import Child, ChildDiedError
from trex_store.store import Store
from trex_store.tables import new_id


class _Reader(Child):
    def __init__(self, scratch: Path, memory_bytes: int) -> None:
        super().__init__("trex_worker.reader", scratch, memory_bytes)
        self._scratch = scratch

    def kill(self) -> None:
        super().kill()
        threading.Thread(target=remove, args=(self._scratch,)).start()


class Readers:
    """One user may occupy half of them at most, so that their bad files cannot stall anyone else."""

    def __init__(self, store: Store, *, size: int, kept: int, seconds: float) -> None:
        self._store = store
        self._kept = kept
        self._seconds = seconds
        self._idle: list[Child] = []
        self._places = asyncio.Semaphore(size)
        self._places_of: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(size // 2))

    def warm_up(self) -> None:
        self._idle.append(self._spawn())

    def close(self) -> None:
        for child in self._idle:
            child.kill()

    async def call(self, user: str, name: str, *arguments: Any) -> Any:
        """Run the function `name` of `trex_worker.readings`."""
        async with self._places_of[user], self._places:
            answer = None
            if self._idle:
                # It may have died while idle, which is no fault of these files: a new one decides.
                with suppress(ChildDiedError):
                    answer = await self._use(self._idle.pop(), (name, arguments))
            try:
                kind, content = answer or await self._use(self._spawn(), (name, arguments))
            except ChildDiedError as death:
                raise InputError(
                    f"the process reading the files died: {death}; check that they are whole"
                ) from None
        if kind == "error":
            raise content
        return content

    def _spawn(self) -> Child:
        memory = self._store.settings.read_memory or max(psutil.virtual_memory().total // 3, 2 * 2**30)
        return _Reader(self._store.files.scratch / new_id(), int(memory))

    async def _use(self, child: Child, question: Any) -> tuple[str, Any]:
        try:
            answer = await run_in_threadpool(self._ask, child, question)
        except BaseException:
            child.kill()
            raise
        if len(self._idle) < self._kept:
            self._idle.append(child)
        else:
            child.kill()
        return answer

    def _ask(self, child: Child, question: Any) -> tuple[str, Any]:
        deadline = time.monotonic() + self._seconds
        child.send(question)
        while time.monotonic() < deadline:
            if answer := child.receive(min(1, self._seconds)):
                return answer
        raise InputError(
            f"reading the files took over {self._seconds:g} s; check that they are whole, "
            "or ask an admin to raise TREX_READ_SECONDS"
        )
