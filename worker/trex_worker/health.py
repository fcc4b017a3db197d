"""`python -m trex_worker.health`: succeeds while this host has a live worker. For container health checks."""

import socket
import sys

from trex_store import workers
from trex_store.settings import load_settings
from trex_store.store import Store

if __name__ == "__main__":
    live = workers.live_workers(Store(load_settings()))
    sys.exit(0 if any(worker.host == socket.gethostname() for worker, _ in live) else 1)
