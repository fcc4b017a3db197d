"""`python -m trex_api FD`, as `trex serve` starts it with a listening socket."""

import socket
import sys

import uvicorn

from trex_api.app import create_app
from trex_store import logs
from trex_store.settings import load_settings
from trex_store.store import Store

settings = load_settings()
logs.configure("api", settings.log_format)
config = uvicorn.Config(
    create_app(Store(settings)),
    log_config=None,
    access_log=False,
    server_header=False,
    timeout_keep_alive=75,
    # Event streams never end by themselves; their readers reconnect.
    timeout_graceful_shutdown=1,
)
uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
