"""What the API and the worker hand to their child processes. Importing it loads no database code."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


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
    """One attempt at a job."""

    files: ScanFiles
    spec: dict[str, Any]
    folder: Path
    checkpoint_seconds: float
