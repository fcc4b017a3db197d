"""The last step of every way to make a scan: read it once, and keep it or refuse it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool

from trex_api.context import Service
from trex_store import scans, uploads
from trex_store.tables import Scan, User


@asynccontextmanager
async def pending_scan(service: Service, user: User, size: int) -> AsyncIterator[Scan]:
    """A scan that leaves nothing behind unless it is completed."""
    scan = await run_in_threadpool(uploads.begin, service.store, user, size)
    try:
        yield scan
    except Exception:
        await run_in_threadpool(uploads.discard, service.store, scan.id)
        raise


async def accept(service: Service, scan: Scan, checksums: dict[Path, str], **known: Any) -> Scan:
    store = service.store
    files = scans.locate(store, scan)
    room = await run_in_threadpool(uploads.room, store, scan)
    arguments = files, checksums, store.files.unpacked(scan.id), room
    facts = await service.readers.call(scan.owner, "accept_upload", *arguments)
    has_reference = files.reference is not None
    return await run_in_threadpool(
        uploads.complete, store, scan.id, has_reference=has_reference, **facts, **known
    )
