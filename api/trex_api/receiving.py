"""Request bodies that go to disk as they arrive."""

import asyncio
import hashlib
import os
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from trex_core.errors import InputError
from trex_store import uploads
from trex_store.errors import ConflictError
from trex_store.store import Store
from trex_store.tables import UploadFile

_BATCH_BYTES = 2**20


async def batches(request: Request) -> AsyncIterator[bytes]:
    """The body in pieces large enough to be worth a thread. What came before a dropped link is kept."""
    batch = bytearray()
    try:
        async for piece in request.stream():
            batch += piece
            if len(batch) >= _BATCH_BYTES:
                yield bytes(batch)
                batch.clear()
    except ClientDisconnect:
        yield bytes(batch)
        raise
    yield bytes(batch)


@dataclass
class _Writer:
    scan_id: str
    descriptor: int
    retired: bool = False
    lock: threading.Lock = field(default_factory=threading.Lock)

    def write(self, data: bytes) -> None:
        with self.lock:
            if self.retired:
                raise ConflictError("a newer request has taken over this file")
            view = memoryview(data)
            while view:
                view = view[os.write(self.descriptor, view) :]

    def cut(self, size: int) -> None:
        with self.lock:
            if not self.retired:
                os.ftruncate(self.descriptor, size)

    def retire(self) -> None:
        with self.lock:
            if not self.retired:
                self.retired = True
                os.close(self.descriptor)


class Chunks:
    """Appends to the files of resumable uploads.

    The request of a dropped link can linger after its retry has begun, so the newest one retires the others.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._writers: dict[Path, _Writer] = {}
        self._sealed: set[str] = set()

    @asynccontextmanager
    async def sealed(self, scan_id: str) -> AsyncIterator[None]:
        """No other request changes the upload meanwhile."""
        while scan_id in self._sealed:
            await asyncio.sleep(0.1)
        for writer in self._writers.values():
            if writer.scan_id == scan_id:
                writer.retire()
        self._sealed.add(scan_id)
        try:
            yield
        finally:
            self._sealed.remove(scan_id)

    async def receive(self, request: Request, file: UploadFile, offset: int, sha256: str | None) -> int:
        """Write the body at `offset`, and return how many bytes the file now has."""
        if file.scan_id in self._sealed:
            raise ConflictError("the upload is being finished")
        path = uploads.path_of(self._store, file)
        if path in self._writers:
            self._writers[path].retire()
        if offset > (held := uploads.received(self._store, file)):
            raise ConflictError(f"the server holds {held} bytes of this file; go on from that offset")
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        writer = self._writers[path] = _Writer(file.scan_id, descriptor)
        digest = hashlib.sha256()

        def store_batch(batch: bytes) -> None:
            self._store.files.require_space(len(batch))
            writer.write(batch)
            if sha256:
                digest.update(batch)

        end = offset
        try:
            writer.cut(offset)
            async for batch in batches(request):
                if (end := end + len(batch)) > file.size:
                    raise InputError(f"the file would pass the {file.size} bytes declared for it", "offset")
                await run_in_threadpool(store_batch, batch)
            if sha256 and digest.hexdigest() != sha256.lower():
                raise InputError("does not match the bytes that arrived; send this chunk again", "sha256")
            return end
        except BaseException as error:
            if sha256 or isinstance(error, InputError):
                writer.cut(offset)
            raise
        finally:
            writer.retire()
            if self._writers.get(path) is writer:
                del self._writers[path]
