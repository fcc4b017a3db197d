"""Child processes that exchange messages with their parent and die with it."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import Any

UNFIT = 78
"""Exit status of a process that a restart would not help."""
_PR_SET_PDEATHSIG = 1
_SECRETS = ("TREX_ADMIN_TOKEN", "TREX_DATABASE_URL", "TREX_BROKER_URL", "TREX_TOKEN")
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def die_with_parent() -> None:
    """Linux ties this to the parent's *thread*, so start children from one that lasts."""
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def python_command(module: str, *arguments: object) -> list[str]:
    # -P: files in the working directory must not shadow our modules.
    return [sys.executable, "-P", "-m", module, *map(str, arguments)]


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"it exited with status {code}"
    hint = ", as happens when memory runs out" if code == -signal.SIGKILL else ""
    return f"it was killed by signal {-code} ({signal.strsignal(-code)}){hint}"


class ChildDiedError(Exception):
    pass


class Child:
    def __init__(self, module: str, *arguments: object) -> None:
        ours, theirs = socket.socketpair()
        inherited = {name: value for name, value in os.environ.items() if name not in _SECRETS}
        with theirs:
            self._process = subprocess.Popen(
                python_command(module, *arguments),
                stdin=theirs.fileno(),
                env=inherited,
                process_group=0,
            )
        self._connection = Connection(ours.detach())

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: Any) -> None:
        try:
            self._connection.send(message)
        except OSError:
            raise self._death() from None

    def receive(self, timeout: float) -> Any:
        """The next message, or None if none came in time."""
        try:
            return self._connection.recv() if self._connection.poll(timeout) else None
        except (EOFError, OSError):
            raise self._death() from None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _death(self) -> ChildDiedError:
        try:
            self._process.wait(2)
        except subprocess.TimeoutExpired:
            self.kill()
        return ChildDiedError(describe_exit(self._process.returncode))


def connect_to_parent() -> Connection:
    """The child's end of a `Child`."""
    die_with_parent()
    if not _prctl:
        threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()
    return Connection(sys.stdin.fileno())


def _watch(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
