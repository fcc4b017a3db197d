"""How much of the host's memory is free."""

import ctypes
import sys
from pathlib import Path

import psutil

# Folder, limit, use, and the prefix of the keys in memory.stat, for cgroups v2 and v1.
_CONTAINER_FILES = [
    ("/sys/fs/cgroup", "memory.max", "memory.current", ""),
    ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
]


def free_host_bytes() -> int:
    """What can be allocated without swapping, within a container's limit if there is one."""
    free = psutil.virtual_memory().available
    for folder, limit, usage, prefix in _CONTAINER_FILES:
        try:
            room = int(Path(folder, limit).read_text()) - int(Path(folder, usage).read_text())
            stats = dict(line.split() for line in Path(folder, "memory.stat").read_text().splitlines())
            cache = int(stats[f"{prefix}active_file"]) + int(stats[f"{prefix}inactive_file"])
        except (OSError, ValueError, KeyError):
            continue
        free = min(free, room + cache)
    return max(free, 0)


def trim_heap() -> None:
    """glibc keeps freed arrays of up to 32 MB."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
