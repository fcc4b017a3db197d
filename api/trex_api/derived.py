"""Statistics and another layout of a result: made once, outside the API process, and cached on disk."""

import asyncio
import json
import os
from pathlib import Path
from typing import Any

from trex_api.readers import Readers
from trex_core.io.writers import Statistics, measure_volume
from trex_store.errors import DiskFullError
from trex_store.files import VOLUME
from trex_store.store import Store
from trex_store.tables import Job

_SECONDS = 3600


class Derived:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._readers = Readers(store, size=4, kept=1, seconds=_SECONDS)
        self._making: dict[Path, asyncio.Task[None]] = {}

    async def get(self, job: Job, name: str, reading: str, *arguments: Any) -> Path:
        """The file, once `reading(volume, target, *arguments)` has made it."""
        if path := self.find(job, name):
            return path
        # A download that is dropped and tried again waits for the same work.
        await asyncio.shield(self.start(job, name, reading, *arguments))
        return self._store.files.cache(job.id) / name

    async def statistics(self, job: Job) -> Statistics:
        """On a full disk they are worked out again for each download, which may be what frees it."""
        try:
            return Statistics(**json.loads((await self.get(job, "statistics.json", "measure")).read_bytes()))
        except (DiskFullError, OSError):
            volume = self._store.files.attempt(job.id, job.attempts) / VOLUME
            return await asyncio.to_thread(measure_volume, volume)

    def find(self, job: Job, name: str) -> Path | None:
        path = self._store.files.cache(job.id) / name
        if not path.exists():
            return None
        os.utime(path.parent)  # The sweeper goes by this.
        return path

    def start(self, job: Job, name: str, reading: str, *arguments: Any) -> asyncio.Task[None]:
        target = self._store.files.cache(job.id) / name
        if target not in self._making:
            self._making[target] = asyncio.create_task(self._make(job, target, reading, arguments))
            self._making[target].add_done_callback(lambda task: self._forget(target, task))
        return self._making[target]

    async def _make(self, job: Job, target: Path, reading: str, arguments: tuple[Any, ...]) -> None:
        files = self._store.files
        files.require_space(2 * job.bytes * (target.suffix == ".npy"))
        target.parent.mkdir(exist_ok=True)
        await self._readers.call(
            job.owner, reading, files.attempt(job.id, job.attempts) / VOLUME, target, *arguments
        )

    def _forget(self, target: Path, task: asyncio.Task[None]) -> None:
        del self._making[target]
        if not task.cancelled():
            task.exception()  # Whoever waits gets it; if nobody does, it is no fault.
