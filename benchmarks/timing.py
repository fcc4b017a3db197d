"""Timing and tables for the benchmarks."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any


def best_seconds(work: Callable[[], Any], repeats: int = 5, warm: bool = True) -> float:
    """The fastest of `repeats` runs, after one that is not timed."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = os.environ.get("TREX_THREADS", "")
    os.environ["TREX_THREADS"] = str(count)
    try:
        yield
    finally:
        os.environ["TREX_THREADS"] = before


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def versus(label: str, ours: float, theirs: float) -> list[str]:
    return [label, duration(ours), duration(theirs), f"{theirs / ours:.1f}×"]
