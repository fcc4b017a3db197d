"""How many threads the CPU work uses."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from trex_core.errors import InputError

_sharers = ContextVar("sharers", default=1)


def _threads() -> int:
    """`TREX_THREADS`, or else every core that this process may use."""
    setting = os.environ.get("TREX_THREADS", "").strip()
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"TREX_THREADS is {setting!r}; set it to a whole number from 1, or unset it")
    return int(setting)


def thread_count() -> int:
    return max(_threads() // _sharers.get(), 1)


@contextmanager
def sharing_cores(sharers: int) -> Iterator[None]:
    """Within it, this thread is one of several that work side by side."""
    token = _sharers.set(sharers)
    try:
        yield
    finally:
        _sharers.reset(token)
