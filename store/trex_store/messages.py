"""What the API and the worker hand to their child processes. Importing it loads no database code."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

STOP = "stop"
"""Tells a computation to end with the image that it has."""


@dataclass(frozen=True)
class ScanFiles:
    root: Path
    """Nothing outside it may be read."""
    paths: list[Path]
    reference: Path | None
    fingerprint: str | None
    """Of files that we do not own, as they were when imported."""
    max_files: int
    max_unpacked: int


@dataclass(frozen=True)
class Assignment:
    """One attempt at a whole job."""

    files: ScanFiles
    spec: dict[str, Any]
    folder: Path
    checkpoint_seconds: float
    memory_bytes: int
    question: dict[str, Any] | None = None


@dataclass(frozen=True)
class TaskAssignment:
    """One task of a cut job. The number after the plan's last stands for joining the slabs."""

    files: ScanFiles
    plan: dict[str, Any]
    number: int
    folder: Path
    result_folder: Path
    stops: bool = False
    """Join what there is."""


@dataclass(frozen=True)
class Capacity:
    """Of the workers, as far as it is known."""

    most_memory_bytes: int | None
    least_memory_bytes: int | None
    has_gpus: bool
    cut_above: float
    disk_bytes: int
