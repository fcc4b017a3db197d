"""How many threads the CPU work uses."""

import os

from trex_core.errors import InputError


def thread_count() -> int:
    """`TREX_THREADS`, or else every core that this process may use."""
    setting = os.environ.get("TREX_THREADS", "").strip()
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"TREX_THREADS is {setting!r}; set it to a whole number from 1, or unset it")
    return int(setting)
