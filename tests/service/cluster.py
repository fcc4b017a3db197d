"""The deployment of docker-compose.yml without Docker: its commands and environment, on local ports."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import yaml

from tests.service.harness import Service, until

ROOT = Path(__file__).parents[2]
POSTGRES_BIN = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
AVAILABLE = bool(POSTGRES_BIN and shutil.which("redis-server"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres:
    def __init__(self, host="127.0.0.1"):
        self.host = host
        self.port, self.password = free_port(), secrets.token_hex(12)
        # PostgreSQL refuses to run as root, and its user could not enter pytest's folders.
        self._user = "postgres" if os.getuid() == 0 else None

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="trex-postgres-"))
        (self._folder / "password").write_text(self.password)
        if self._user:
            shutil.chown(self._folder, self._user)
        options = ["--username=trex", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8"]
        assert self._start("initdb", "--no-sync", "--locale=C.UTF-8", *options, "data").wait() == 0
        with (self._folder / "data" / "pg_hba.conf").open("a") as rules:
            rules.write("host all all samenet scram-sha-256\n")
        self.start()
        self.create("trex")
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        options = ["-p", str(self.port), "-h", self.host, "-k", "", "-c", "fsync=off"]
        self._server = self._start("postgres", "-D", "data", *options)
        until(lambda: self.tool("pg_isready", "--dbname", self.url("postgres")).returncode == 0, 60)

    def stop(self):
        """As abruptly as a crash: it must recover from its log."""
        self._server.send_signal(3)
        self._server.wait()

    def create(self, name):
        self.tool("psql", self.url("postgres"), "-c", f"CREATE DATABASE {name}").check_returncode()
        return self.url(name)

    def url(self, name):
        return f"postgresql://trex:{self.password}@{self.host}:{self.port}/{name}"

    def tool(self, name, *arguments):
        return subprocess.run([POSTGRES_BIN / name, *arguments], capture_output=True, text=True)

    def _start(self, name, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen([POSTGRES_BIN / name, *arguments], cwd=self._folder, user=self._user, **quiet)


class Cluster(Service):
    """An API and two workers on PostgreSQL and Redis."""

    def __init__(self, folder, postgres, **settings):
        self.postgres, self._redis_port = postgres, free_port()
        token = secrets.token_hex(12)
        self.compose = self._read_compose(TREX_ADMIN_TOKEN=token, POSTGRES_PASSWORD=postgres.password)
        api = self.compose["api"]
        super().__init__(folder, *api["command"][2:], "--host", "127.0.0.1", admin_token=token, **settings)
        self.environment |= api["environment"]
        self.environment["PATH"] = os.pathsep.join(
            [str(Path(sys.executable).parent), str(POSTGRES_BIN), os.environ["PATH"]]
        )

    def _read_compose(self, **secret_values):
        secret_values["REDIS_PASSWORD"] = secrets.token_hex(12)
        text = (ROOT / "docker-compose.yml").read_text()
        text = re.sub(
            r"\$\{(\w+):([?-])(.*?)\}", lambda m: secret_values[m[1]] if m[2] == "?" else m[3], text
        )
        text = re.sub(r"@(postgres|redis):", f"@{self.postgres.host}:", text)
        ports = {"5432": self.postgres.port, "6379": self._redis_port}
        return yaml.safe_load(re.sub(r"\b(5432|6379)\b", lambda m: str(ports[m[1]]), text))["services"]

    def start(self):
        self._start_broker()
        super().start()
        self.revive()
        until(lambda: len(self.api.get("/status").json()["workers"]) >= 2)
        return self

    def revive(self):
        """What `restart: unless-stopped` does."""
        self._start_broker()
        for _ in range(2 - len(self.processes("worker"))):
            self.launch(*self.compose["worker"]["command"][1:])

    def _start_broker(self):
        if not self.processes("broker"):
            command = [
                *self.compose["redis"]["command"],
                "--port",
                str(self._redis_port),
                "--bind",
                self.postgres.host,
            ]
            self._started.append(psutil.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL))

    def is_healthy(self, name):
        """Runs the health check of a compose service."""
        kind, *command = self.compose[name]["healthcheck"]["test"]
        command = [word.replace(":8000", f":{self.port}") for word in command]
        environment = self.environment | self.compose[name]["environment"]
        return subprocess.run(command, shell=kind == "CMD-SHELL", env=environment).returncode == 0
