"""A real `trex serve` on a free port, for tests and benchmarks."""

import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

TREX = (sys.executable, "-m", "trex_cli")


def until(condition, seconds=120, pause=0.05):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(pause)
    return value


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Service:
    """Keyword arguments are settings: `lease_seconds=2` sets TREX_LEASE_SECONDS."""

    def __init__(self, folder, *arguments, trex=TREX, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log_path = self.folder / "serve.log"
        self.token = settings.setdefault("admin_token", secrets.token_urlsafe(24))
        self.data_dir = Path(settings.setdefault("data_dir", self.folder / "data"))
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("TREX_")}
        self.environment |= {f"TREX_{name.upper()}": str(value) for name, value in settings.items() if value}
        # Without cached bytecode, each of the many processes spends seconds compiling its imports.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        self.port = 0
        self._trex, self._arguments = trex, arguments
        self._started = []

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return self.log_path.read_text() if self.log_path.exists() else ""

    def launch(self, *arguments):
        with self.log_path.open("ab") as log:
            options = {"cwd": self.folder, "env": self.environment, "stdout": log, "stderr": log}
            self._started.append(psutil.Popen([*self._trex, *arguments], stdin=subprocess.DEVNULL, **options))
        return self._started[-1]

    def start(self):
        """Starting again keeps the port."""
        seen = len(self.log)
        self.process = self.launch("serve", "--port", str(self.port), *self._arguments)

        def announced():
            assert self.process.poll() is None, self.log
            return re.search(r"TRex is at (http://\S+:(\d+)).*\nSign in(?:.*token=(\S+))?", self.log[seen:])

        self.url, port, printed = until(announced).groups()
        self.port, self.token = int(port), printed or self.token
        self.api = self.client(self.token)
        return self

    def stop(self):
        family = self.family()
        for process in self._started:
            if process.poll() is None:
                process.terminate()
        psutil.wait_procs(self._started, 15)
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def revive(self):
        """`trex serve` restarts its own children."""

    def family(self):
        """Every live process that this object started, and their descendants."""
        found = []
        for process in self._started:
            with suppress(psutil.NoSuchProcess):
                found += [process, *process.children(recursive=True)]
        return [process for process in found if is_running(process)]

    def processes(self, role):
        """`api`, `broker`, `worker`, `compute` or `reader`."""
        return [process for process in self.family() if _role(process) == role]

    def client(self, token):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.Client(base_url=f"{self.url}/api/v1", headers=headers, timeout=180, trust_env=False)

    def add_user(self, name, **fields):
        """Returns their token."""
        return self.api.post("/users", json={"name": name, **fields}).raise_for_status().json()["token"]

    def run(self, *arguments, **environment):
        """A `trex` command with this server's settings."""
        command = [*self._trex, *map(str, arguments)]
        options = {"cwd": self.folder, "env": self.environment | environment, "timeout": 300}
        return subprocess.run(command, capture_output=True, text=True, **options)


def _role(process):
    try:
        words = process.cmdline()
    except psutil.Error:
        return None
    if words and re.search("(valkey|redis)-server", words[0]):
        return "broker"
    roles = {"trex_api": "api", "trex_worker": "worker", "worker": "worker"}
    roles |= {"trex_worker.compute": "compute", "trex_worker.reader": "reader"}
    return next((roles[word] for word in words if word in roles), None)
