"""Looks through the watched folders by polling, which works on network shares too."""

import asyncio
import logging
import time
from pathlib import Path
from typing import TYPE_CHECKING

from starlette.concurrency import run_in_threadpool

from trex_api import specs
from trex_core.errors import TRexError
from trex_core.io.grouping import Group, group_scans
from trex_core.spec.geometry import AngleSteps
from trex_core.spec.report import Report
from trex_store import imports, scans, watches, workers
from trex_store.errors import DiskFullError, QueueFullError, TooLargeError
from trex_store.settings import Settings
from trex_store.tables import Document, Scan, Watch

if TYPE_CHECKING:
    from trex_api.context import Service

log = logging.getLogger("trex.api")

_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")
_DOUBTS = {
    "skipped_views",
    "blank_views",
    "missing_files",
    "left_out",
    "limited_angle",
    "short_scan_incomplete",
}
_PATIENCE = 30  # times the quiet period, for a scan that may be meant to be as it is
_MOST_NOTES = 20


def scans_in(settings: Settings, path: str) -> list[Group]:
    return group_scans(imports.walk(settings, path))


class Watcher:
    def __init__(self, service: "Service") -> None:
        self._service = service
        self._seen: dict[str, tuple[int, float]] = {}
        """The state of each scan's files, and since when by our own clock, as a share's may be off."""
        self._verdicts: dict[str, tuple[object, Scan | None, Report | None, str]] = {}

    async def run(self) -> None:
        store = self._service.store
        while store.settings.import_dirs:
            try:
                for watch, spec in await run_in_threadpool(watches.active, store):
                    await run_in_threadpool(watches.note, store, watch, await self._look(watch, spec))
            except Exception as error:
                log.warning("cannot look at the watched folders: %s", getattr(error, "orig", error))
            await asyncio.sleep(store.settings.watch_seconds)

    async def _look(self, watch: Watch, spec: Document) -> list[str]:
        store, notes = self._service.store, []
        try:
            groups = await run_in_threadpool(scans_in, store.settings, watch.path)
            taken = await run_in_threadpool(watches.taken, store, watch)
            for group in groups:
                if group.first in taken:
                    self._seen.pop(group.first, None)
                    self._verdicts.pop(group.first, None)
                elif reason := await self._try(watch, spec, group):
                    notes.append(f"{group.name}: {reason}")
        except (TooLargeError, DiskFullError, QueueFullError) as error:
            notes.insert(0, f"Paused until there is room: {error}")
        except (TRexError, OSError) as error:
            notes.insert(0, f"The folder cannot be read: {getattr(error, 'strerror', None) or error}")
        return ["".join(filter(str.isprintable, note)) for note in notes[:_MOST_NOTES]]

    async def _try(self, watch: Watch, spec: Document, group: Group) -> str:
        """Take the scan, or say what it is waiting for."""
        state, now = await run_in_threadpool(self._state, watch, group), time.monotonic()
        if self._seen.get(group.first, (None,))[0] != state:
            self._seen[group.first] = state, now
        quiet = now - self._seen[group.first][1]
        if quiet < watch.quiet_seconds or any(path.lower().endswith(_UNFINISHED) for path in group.paths):
            return "it is still being written"
        if self._verdicts.get(group.first, (None,))[0] != (state, spec):
            self._verdicts[group.first] = (state, spec), *await self._read(watch, spec, group)
        _, scan, report, fault = self._verdicts[group.first]
        if scan is None or report is None or report.estimate is None:
            return f"it is unfinished, or cannot be run: {fault}"
        if (doubt := _doubt(report)) and quiet < _PATIENCE * watch.quiet_seconds:
            return f"it may be unfinished: {doubt}"
        if await run_in_threadpool(self._state, watch, group) == state:
            fresh = Scan(**{name: value for name, value in scan.columns().items() if value is not None})
            arguments = watch, group.first, fresh, spec, report.estimate.result_bytes
            await run_in_threadpool(watches.take, self._service.store, *arguments)
            self._service.planner.wake()
        return ""

    def _state(self, watch: Watch, group: Group) -> int:
        above: Path = imports.resolve(self._service.store.settings, watch.path)[0].parent
        try:
            files = [(above / path).stat() for path in group.paths]
        except FileNotFoundError:  # Renamed as it was written.
            return time.monotonic_ns()
        return hash((*group.paths, *((file.st_size, file.st_mtime_ns) for file in files)))

    async def _read(
        self, watch: Watch, asked: Document, group: Group
    ) -> tuple[Scan | None, Report | None, str]:
        store, call = self._service.store, self._service.readers.call
        imported = {"paths": group.paths, "reference": None}
        try:
            files = await run_in_threadpool(scans.locate, store, Scan(imported=imported))
            facts, fingerprint = await call(watch.owner, "accept_import", files)
            scan = Scan(owner=watch.owner, name=group.name[:200], ready=True, bytes=0, **facts)
            scan.imported = imported | {"fingerprint": fingerprint}
            _, spec = specs.settle(store.settings, scan, asked)
            report = await call(
                watch.owner, "inspect", files, spec, await run_in_threadpool(workers.capacity, store)
            )
        except TRexError as error:
            return None, None, str(error)
        return scan, report, "; ".join(f"{e.field or ''} {e.message}".strip() for e in report.errors[:2])


def _doubt(report: Report) -> str:
    """A preset's even steps fit any number of images, so they must make a half or a whole turn."""
    assert report.spec and report.shape
    steps, views = report.spec.geometry.angles_deg, report.shape[0]
    is_stated = any(
        value.field == "geometry.angles_deg" and value.source == "spec" for value in report.values
    )
    if isinstance(steps, AngleSteps) and is_stated:
        step, turns = abs(steps.step), (180, 360) if report.spec.geometry.beam == "parallel" else (360,)
        if not any(-0.01 < (step * views - turn) / step < 1.01 for turn in turns):
            return f"its {views} views cover {step * views:.0f}°"
    return next((finding.message for finding in report.findings if finding.code in _DOUBTS), "")
