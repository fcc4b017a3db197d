"""Runs one claimed job or task in a child process, and keeps the database told."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sqlalchemy.exc import DBAPIError

from trex_core.errors import TRexError
from trex_core.io.durable import remove
from trex_store import jobs, scans
from trex_store.children import Child, ChildDiedError
from trex_store.errors import DiskFullError
from trex_store.leases import Lease, LeaseLostError
from trex_store.messages import STOP, Assignment, TaskAssignment
from trex_store.tasks import TaskLease

log = logging.getLogger("trex.worker")

_TICK_SECONDS = 0.1
# A child keeps its loaded kernels for the next job, unless this one may have left much memory behind.
_SMALL_JOB_BYTES = 512 * 2**20


class Slot:
    def __init__(self, device: str, stop: threading.Event) -> None:
        self._device = device
        self._stop = stop
        self._child: Child | None = None
        self._has_begun = False

    def warm_up(self) -> Child:
        if self._child is None or not self._child.alive:
            self._child = Child("trex_worker.compute", self._device)
        return self._child

    def close(self) -> None:
        if self._child:
            self._child.kill()

    def run(self, lease: Lease) -> None:
        job = lease.job
        about = {"job": job.id, "attempt": job.attempts, "user": job.owner}
        noun = "job"
        if isinstance(lease, TaskLease):
            noun, about = "task", about | {"task": lease.task.number, "attempt": lease.task.attempts}
        log.info("%s started", noun, extra=about)
        outcome = "taken away"
        with suppress(LeaseLostError):
            outcome = self._attempt(lease)
        goes_on = isinstance(lease, TaskLease) and not lease.joins
        if outcome != "succeeded" or (job.memory_bytes > _SMALL_JOB_BYTES and not goes_on):
            self.close()
        log.info("%s %s", noun, outcome, extra=about)
        with suppress(DBAPIError):
            jobs.tidy(lease.store, job.id)

    def _attempt(self, lease: Lease) -> str:
        try:
            assignment, self._has_begun = _assignment(lease), False
            child = self.warm_up()
            child.send(assignment)
            result = self._follow(child, lease)
            if result is None:
                self.close()
                self._insist(lease.hand_back)
                return "handed back"
            self._insist(lease.succeed, result)
            return "succeeded"
        except ChildDiedError as death:
            if not self._has_begun:
                # It was still starting, so the job is not to blame. The pause is for a child that never can.
                self._insist(lease.hand_back)
                self._stop.wait(0.5)
                return f"handed back, as its process did not start: {death}"
            self._insist(lease.record_death, str(death))
            return f"died: {death}"
        except TRexError as error:
            return self._fail(lease, error)

    def _fail(self, lease: Lease, error: TRexError) -> str:
        self.close()
        if isinstance(error, DiskFullError) and isinstance(lease, TaskLease):
            self._insist(lease.stall, f"{error}. The job goes on when there is room")
            return "stalled by a full disk"
        if isinstance(error, DiskFullError):
            # The database needs some room to record it.
            remove(lease.store.files.attempt(lease.job.id, lease.job.attempts))
        self._insist(lease.fail, str(error), getattr(error, "field", None))
        return f"failed: {error}"

    def _follow(self, child: Child, lease: Lease) -> dict[str, Any] | None:
        """Relay the child's progress until its result comes, or until the worker must stop."""
        progress: list[dict[str, Any]] = []
        checkpointed, is_told = False, isinstance(lease, TaskLease)
        ticked = renewed = time.monotonic()
        try:
            while not self._stop.is_set():
                message: tuple[str, Any] = child.receive(_TICK_SECONDS) or ("", None)
                kind, content = message
                if kind == "result":
                    return content
                if kind == "error":
                    raise content
                if kind == "progress":
                    progress.append(content)
                self._has_begun |= kind == "begun"
                checkpointed |= kind == "checkpoint"
                if (now := time.monotonic()) - ticked < _TICK_SECONDS:
                    continue
                ticked = now
                try:
                    if progress or checkpointed or now - renewed > lease.store.settings.lease_seconds / 5:
                        lease.renew(progress, checkpointed=checkpointed)
                        progress, checkpointed, renewed = [], False, now
                    if lease.check() and not is_told:
                        child.send(STOP)
                        is_told = True
                except DBAPIError as error:
                    log.warning("cannot reach the database; the job goes on: %s", error.orig)
                    ticked = time.monotonic() + 1
            return None
        finally:
            if progress or checkpointed:
                self._insist(lambda: lease.renew(progress, checkpointed=checkpointed))

    def _insist(self, step: Callable[..., None], *arguments: Any) -> None:
        """Wait out a database that is down, rather than throw finished work away."""
        while True:
            try:
                return step(*arguments)
            except DBAPIError as error:
                log.warning("cannot reach the database; trying again: %s", error.orig)
                if self._stop.wait(1):
                    raise LeaseLostError from None


def _assignment(lease: Lease) -> Assignment | TaskAssignment:
    store, job = lease.store, lease.job
    folder = store.files.attempt(job.id, job.attempts)
    files = scans.locate(store, lease.scan, use_reference=job.use_reference)
    if isinstance(lease, TaskLease):
        number = lease.task.number
        # Checked first, so that the reserve stays free for the database.
        store.files.require_space(job.bytes if lease.joins else lease.plan["tasks"][number]["stored_bytes"])
        return TaskAssignment(files, lease.plan, number, store.files.work(job.id), folder, job.stops)
    if job.attempts == 1:
        store.files.require_space(job.bytes)
    return Assignment(
        files, lease.spec, folder, store.settings.checkpoint_seconds, lease.memory_bytes, job.question
    )
