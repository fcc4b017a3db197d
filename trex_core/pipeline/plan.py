"""A reconstruction as a list of tasks. It is plain data, so it can be stored and sent to another process."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from trex_core.geometry.boxes import Box, Span, box_shape
from trex_core.geometry.grid import Margins
from trex_core.spec import Spec
from trex_core.spec.report import Estimate, Finding, Value


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Task(_Frozen):
    """Voxels, rows and views are counted on the extended grid and among the plan's, at the task's level."""

    kind: Literal["choose", "refine", "prepare", "solve"]
    """`choose` and `refine` set the parameters for all slabs. `prepare` filters some views for all slabs."""
    stage: int
    """It needs all tasks of earlier stages, and none of its own."""
    level: int = 0
    """Its voxels are 2 to this power times as large as the result's."""
    box: Box = ()
    """What is solved."""
    own: Box = ()
    """The part of that which is kept."""
    rows: Span | None = None
    views: Span | None = None
    is_final: bool = False
    """Whether `own` is part of the result."""
    seconds: float = 0
    """Estimated, for one core."""
    memory_bytes: int = 0
    """Of its arrays."""
    spilled_bytes: int = 0
    """Of the rays that it maps from disk, where they exceed the memory."""
    stored_bytes: int = 0


class Inputs(_Frozen):
    """Files that every process can read."""

    run: str
    """Tells this run from another whose files had the same names."""
    scan: list[Path]
    weights: Path | None = None
    reference: Path | None = None
    initial: Path | None = None


class Plan(_Frozen):
    spec: Spec
    """Resolved, but for what the method chooses."""
    values: list[Value]
    findings: list[Finding]
    """The scan's, and the plan's own."""
    estimate: Estimate
    margins: Margins
    kept: Box
    """The result, within the extended grid."""
    rows: Span | None
    """Those of the detector that see the result."""
    views: Span | None = None
    """Likewise, unless all do."""
    tasks: list[Task]
    """By stage. In each, the slab with the middle slice is first, since it gives the preview."""
    subtracts_outside: bool = False
    """Whether rays cross from slab to slab, so that each needs the passes before it."""
    scores_each_sweep: bool = False
    """Whether there is room to hold a reference beside the volume."""
    folder: Path | None = None
    """Where the tasks leave their work."""
    inputs: Inputs | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the result."""
        return box_shape(self.kept)

    @property
    def is_whole(self) -> bool:
        return len(self.tasks) == 1

    def passes(self) -> list[dict[int, Task]]:
        """The slabs of each pass over the volume, by their numbers, from the first pass to the last."""
        stages: dict[int, dict[int, Task]] = {}
        for number, task in enumerate(self.tasks):
            if task.kind == "solve":
                stages.setdefault(task.stage, {})[number] = task
        return list(stages.values())
