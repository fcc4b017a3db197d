"""A worker: one device, one job or slab at a time, woken through Celery."""

import logging
import signal
import socket
import threading
import time

from sqlalchemy.exc import DBAPIError

from trex_core.errors import DeviceError, TRexError
from trex_store import claims, logs, wakeups, workers
from trex_store.children import Child, ChildDiedError
from trex_store.settings import Settings
from trex_store.store import Store
from trex_store.tables import Worker, new_id
from trex_worker import compiling
from trex_worker.previews import PreviewLane
from trex_worker.slot import Slot

log = logging.getLogger("trex.worker")


def work(store: Store, device: str) -> None:
    """Run jobs until SIGTERM or Ctrl-C, then hand the current one back to the queue."""
    settings = store.settings
    logs.configure("worker", settings.log_format)
    wake, stop = threading.Event(), threading.Event()
    # Another thread sets the events: a handler could interrupt this one while it holds their locks.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: threading.Thread(target=_set, args=(stop, wake)).start())
    threading.Thread(target=_listen, args=(settings, wake), daemon=True).start()

    if (probed := _probe(device, stop)) is None:
        return
    device, memory = probed
    worker = Worker(
        id=new_id(),
        host=socket.gethostname(),
        device=device,
        memory_bytes=min(memory, settings.worker_memory or memory),
        started_at=time.time(),
    )
    log.info("ready", extra={"device": device, "memory_bytes": worker.memory_bytes})
    slot, others = Slot(device, stop), wakeups.Waker(settings)
    previews, compiler = PreviewLane(store, worker, stop), compiling.start()
    try:
        while not stop.is_set():
            slot.warm_up()
            wake.clear()
            compiler = compiler if compiler and compiler.poll() is None else None
            try:
                lease = claims.claim(store, worker)
            except DBAPIError as error:
                log.warning("cannot reach the database: %s", error.orig)
                lease = None
            if lease:
                with previews.beside(lease):
                    slot.run(lease)
                if lease.job.is_cut:  # The next stage may be ready.
                    others.wake()
            elif not stop.is_set():
                # Looking unasked now and then covers a lost wake-up, a dead broker and a lapsed lease.
                wake.wait(settings.lease_seconds / 5)
    finally:
        slot.close()
        if compiler:
            compiler.kill()
    try:
        workers.sign_off(store, worker.id)
    except DBAPIError as error:
        log.warning("cannot reach the database: %s", error.orig)


def _set(*events: threading.Event) -> None:
    for event in events:
        event.set()


def _probe(device: str, stop: threading.Event) -> tuple[str, int] | None:
    """The device's name and free memory, once it has passed its self-test."""
    child = Child("trex_worker.probe", device)
    try:
        while not stop.is_set():
            answer = child.receive(0.1)
            if isinstance(answer, TRexError):
                raise answer
            if answer:
                return answer
        return None
    except ChildDiedError as death:
        raise DeviceError(f"the self-test of {device} did not finish: {death}; run trex doctor") from None
    finally:
        child.kill()


def _listen(settings: Settings, wake: threading.Event) -> None:
    app = wakeups.celery_app(settings)

    @app.task(name=wakeups.TASK)
    def look_at_the_queue() -> None:
        wake.set()

    app.WorkController(
        pool="solo",
        concurrency=1,
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
        ready_callback=lambda _: wake.set(),
    ).start()
