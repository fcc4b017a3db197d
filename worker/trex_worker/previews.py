"""Runs previews beside a long job, in a second process, so that neither waits for the other."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError

from trex_store import claims
from trex_store.leases import Lease
from trex_store.store import Store
from trex_store.tables import Worker
from trex_store.tasks import TaskLease
from trex_worker.slot import Slot

log = logging.getLogger("trex.worker")

_LOOK_SECONDS = 0.5  # an idle worker takes a preview sooner than this


class PreviewLane:
    def __init__(self, store: Store, worker: Worker, stop: threading.Event) -> None:
        self._store, self._stop = store, stop
        self._worker = Worker(**worker.columns())

    @contextmanager
    def beside(self, lease: Lease) -> Iterator[None]:
        """Ends once its own preview has, since the worker's next job may need all the memory."""
        done = threading.Event()
        busy_bytes = lease.task.memory_bytes if isinstance(lease, TaskLease) else lease.job.memory_bytes
        lane = threading.Thread(target=self._serve, args=(busy_bytes, done))
        lane.start()
        try:
            yield
        finally:
            done.set()
            lane.join()

    def _serve(self, busy_bytes: int, done: threading.Event) -> None:
        slot = Slot(self._worker.device, self._stop)
        try:
            while not done.wait(_LOOK_SECONDS):
                try:
                    if claims.has_preview(self._store) and (
                        lease := claims.claim(self._store, self._worker, busy_bytes)
                    ):
                        slot.run(lease)
                except DBAPIError as error:
                    log.warning("cannot reach the database: %s", error.orig)
        finally:
            slot.close()
