"""Compiles kernels and runs them on threads.

Numba's own threading is not used: its OpenMP layer dies after `fork`, and its fallback aborts when two
threads call it at once.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba

from trex_core.backends.cpu.fingerprint import fingerprint
from trex_core.backends.cpu.parts_compiler import PartsCompiler
from trex_core.backends.threads import thread_count

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "fastmath": False, "pipeline_class": PartsCompiler}


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, cached on disk and free of the GIL. Sums may be reordered to vectorise."""
    return _cached(function, fastmath={"contract", "reassoc", "nsz"})


def exact_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` whose arithmetic is done as written."""
    return _cached(function, fastmath=False)


def inline(function: Callable[..., Any]) -> Any:
    """A part of kernels that is merged into its callers."""
    return numba.njit(function, forceinline=True, **_PART_OPTIONS)


def subroutine(function: Callable[..., Any]) -> Any:
    """A part of kernels that is compiled once, however many call it."""
    return numba.njit(function, **_PART_OPTIONS)


def run_parallel(
    function: Callable[..., Any], items: int, *arguments: Any, grain: int = 1, turns: int = 1
) -> None:
    """Calls `function(start, stop, *arguments)` on ranges that tile `range(items)`, each `grain` or longer.

    The ranges depend on the number of threads. For a sum that must not, store one term for each item.
    More `turns` for each thread even out work that is uneven.
    """
    parts = max(1, min(thread_count() * turns, items // grain))
    starts = iter(range(parts))

    def take_ranges(_member: int) -> None:
        for part in starts:
            function(items * part // parts, items * (part + 1) // parts, *arguments)

    run_team(take_ranges, min(thread_count(), parts))


def run_team(work: Callable[[int], Any], members: int) -> None:
    """Calls `work(0)` here and `work(1)`, ... on other threads.

    Members must claim their tasks, since one that has not started when `work(0)` returns never runs.
    """
    # A cancelled call stays queued until a thread wakes, so it must not hold on to the work's arrays.
    lent = [work]
    others = [_pool().submit(lambda number: lent[0](number), member) for member in range(1, members)]
    try:
        work(0)
    finally:
        for other in others:
            if not other.cancel():
                other.result()
        lent.clear()


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="trex")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _cached(function: Callable[..., Any], fastmath: object) -> Any:
    # The cache is keyed by this name.
    function.__qualname__ += f"_{fingerprint(function.__module__)}"
    try:
        return numba.njit(function, cache=True, fastmath=fastmath, **_OPTIONS)
    except RuntimeError:  # no folder is writable
        return numba.njit(function, fastmath=fastmath, **_OPTIONS)
