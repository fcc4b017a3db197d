"""Background work of the API, on threads so that a dead broker or a slow disk delays no request."""

import logging
import threading
import time
from collections.abc import Callable

from trex_api import webhook
from trex_store import claims, exports, sweeping, tokens, wakeups
from trex_store.store import Store

log = logging.getLogger("trex.api")


class Housekeeping:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._stopped = threading.Event()
        self._waker = wakeups.Waker(store.settings)
        self._used: dict[str, float] = {}

    def start(self) -> None:
        settings = self._store.settings
        chores = [
            (self._reconcile, settings.lease_seconds / 5),
            (lambda: sweeping.sweep(self._store), min(600, settings.upload_hours * 3600)),
            (lambda: webhook.announce(self._store), settings.lease_seconds / 5),
            (self._export, settings.lease_seconds / 5),
        ]
        for chore in chores:
            threading.Thread(target=self._repeat, args=chore, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()
        _attempt(self._reconcile)

    def wake_workers(self) -> None:
        self._waker.wake()

    def note_use(self, token_id: str) -> None:
        self._used[token_id] = time.time()

    def _export(self) -> None:
        if self._store.settings.export_dir:
            exports.write_wanted(self._store)
            exports.expire(self._store)

    def _reconcile(self) -> None:
        used, self._used = self._used, {}
        if used:
            tokens.record_use(self._store, dict(used))
        claims.reconcile(self._store)

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        _attempt(chore)
        while not self._stopped.wait(seconds):
            _attempt(chore)


def _attempt(chore: Callable[[], None]) -> None:
    try:
        chore()
    except Exception as error:
        log.warning("housekeeping failed, and will try again: %s", getattr(error, "orig", error))
