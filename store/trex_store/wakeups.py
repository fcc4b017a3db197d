"""Celery carries one message, "look at the queue". The database holds the jobs, so none is lost with it."""

import hashlib
import logging
import os
import tempfile
import threading
from pathlib import Path
from typing import Any

from trex_store.settings import Settings

log = logging.getLogger("trex.broker")

TASK = "trex.wake"


def embedded_socket(settings: Settings) -> Path:
    """Not in the data directory, whose path may be too long for a socket, or on a share that has none."""
    name = hashlib.sha256(f"{os.getuid()}:{settings.data_dir}".encode()).hexdigest()[:16]
    temporary = tempfile.gettempdir()
    return Path(temporary if len(temporary) < 60 else "/tmp") / f"trex-{name}" / "broker.sock"


def celery_app(settings: Settings) -> Any:
    from celery import Celery
    from kombu.common import Broadcast

    url = settings.broker_url
    app = Celery("trex", set_as_current=False)
    app.conf.update(
        broker_url=url.get_secret_value() if url else f"redis+socket://{embedded_socket(settings)}",
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={"socket_timeout": 5, "socket_connect_timeout": 5},
        # Every worker hears it, because only a worker knows which jobs fit it.
        task_queues=[Broadcast(TASK, routing_key=TASK)],
        task_default_queue=TASK,
        task_ignore_result=True,
        task_publish_retry_policy={"max_retries": 1},
        worker_enable_remote_control=False,
    )
    return app


def send(app: Any) -> None:
    # Celery leaves a broadcast's exchange undeclared, and Kombu then takes it for a direct one.
    app.send_task(TASK, routing_key=TASK, declare=[app.amqp.default_queue.exchange])


class Waker:
    """Sends from a thread, so that a dead broker delays nobody."""

    def __init__(self, settings: Settings) -> None:
        self._wanted = threading.Event()
        threading.Thread(target=self._send_when_wanted, args=(settings,), daemon=True).start()

    def wake(self) -> None:
        self._wanted.set()

    def _send_when_wanted(self, settings: Settings) -> None:
        app = celery_app(settings)
        while self._wanted.wait():
            self._wanted.clear()
            try:
                send(app)
            except Exception as error:
                log.warning("cannot reach the broker, so jobs may start a few seconds late: %s", error)
