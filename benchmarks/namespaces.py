"""Workers in their own network namespaces, joined to the database by a bridge that leads nowhere else."""

import os
import subprocess
from contextlib import ExitStack, contextmanager

from tests.service.cluster import Cluster, Postgres
from tests.service.harness import TREX, is_running

SUBNET = "198.18.77"  # of the range that is set aside for benchmarks
BRIDGE = f"trex{os.getpid()}"


def ip(*words):
    subprocess.run(["ip", *words], check=True)


class PartitionableCluster(Cluster):
    def __init__(self, *arguments, **settings):
        super().__init__(*arguments, **settings)
        self._workers = {}

    def revive(self):
        self._start_broker()
        for number in (0, 1):
            if number not in self._workers or not is_running(self._workers[number]):
                self._trex = ("ip", "netns", "exec", f"{BRIDGE}-{number}", *TREX)
                self._workers[number] = self.launch(*self.compose["worker"]["command"][1:])
                self._trex = TREX

    @contextmanager
    def cut_off(self, number):
        """Its packets vanish, with no reset. It goes on computing, and still reaches the data directory."""
        ip("link", "set", f"{BRIDGE}-{number}", "nomaster")
        try:
            yield
        finally:
            ip("link", "set", f"{BRIDGE}-{number}", "master", BRIDGE)


@contextmanager
def partitionable_cluster(folder, **settings):
    with ExitStack() as stack:
        ip("link", "add", BRIDGE, "address", "02:00:00:00:4d:01", "type", "bridge")
        stack.callback(ip, "link", "delete", BRIDGE)
        ip("address", "add", f"{SUBNET}.1/24", "dev", BRIDGE)
        ip("link", "set", BRIDGE, "up")
        for number in (0, 1):
            name = f"{BRIDGE}-{number}"
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
            ip("link", "add", name, "type", "veth", "peer", "name", "eth0", "netns", name)
            ip("link", "set", name, "master", BRIDGE, "up")
            ip("-n", name, "address", "add", f"{SUBNET}.{2 + number}/24", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
        postgres = stack.enter_context(Postgres(f"{SUBNET}.1"))
        yield stack.enter_context(PartitionableCluster(folder, postgres, **settings))
