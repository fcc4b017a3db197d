"""Where a job's tasks run: on one device here, on several, or on an executor's workers."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from threading import Event

from trex_core.backends.devices import open_backend, resolve_devices
from trex_core.errors import InputError
from trex_core.pipeline.estimate import RUNTIME_BYTES
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.planning import Budget
from trex_core.pipeline.slabs import solve_slab
from trex_core.pipeline.workspace import Record
from trex_core.spec.cuts import SHARED_WORK
from trex_core.spec.sizes import parse_bytes


@dataclass(frozen=True)
class Place:
    devices: list[str]
    executor: Executor | None
    budget: Budget

    @classmethod
    def find(cls, device: str, memory: str | float | None, executor: Executor | None) -> "Place":
        """On an executor, `device` and `memory` are each worker's."""
        limit = math.inf if memory is None else parse_bytes(memory, "the memory")
        if executor is None:
            rooms = [_room(name) for name in resolve_devices(device)]
        elif isinstance(executor, Executor):
            rooms = [executor.submit(_room, device).result()]
        else:
            raise InputError("the executor must be a concurrent.futures one, such as Dask's get_executor()")
        name, free = min(rooms, key=lambda room: room[1])
        budget = Budget(
            memory_bytes=min(limit, free + RUNTIME_BYTES),
            holder="the budget" if limit <= free + RUNTIME_BYTES else name,
            is_host=name == "cpu",
            most_work=SHARED_WORK if executor or len(rooms) > 1 else math.inf,
        )
        return cls([device] if executor else [name for name, _ in rooms], executor, budget)

    @property
    def is_shared(self) -> bool:
        return self.executor is not None or len(self.devices) > 1

    @contextmanager
    def workers(self) -> Iterator[tuple[Executor, Callable[[Plan, int], Record]]]:
        if self.executor:
            yield self.executor, partial(solve_slab, device=self.devices[0])
            return
        idle, is_over = SimpleQueue[str](), Event()
        for device in self.devices:
            idle.put(device)

        def on_an_idle_device(plan: Plan, number: int) -> Record:
            device = idle.get()
            try:
                return solve_slab(plan, number, device=device, watcher=lambda *_: not is_over.is_set())
            finally:
                idle.put(device)

        with ThreadPoolExecutor(len(self.devices), thread_name_prefix="trex-device") as threads:
            try:
                yield threads, on_an_idle_device
            finally:
                is_over.set()


def _room(device: str) -> tuple[str, int]:
    with open_backend(device) as backend:
        return backend.name, backend.free_bytes()
