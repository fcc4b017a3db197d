"""Jobs as the API shows them."""

from datetime import datetime
from typing import Any, Literal

from trex_api.models import Answer
from trex_core.spec import analyses
from trex_core.spec.report import Estimate, Finding, Value
from trex_store.jobs import Found
from trex_store.tables import State


class Progress(Answer):
    sweep: int
    fraction: float
    """Share of the work that is done, from 0 to 1."""
    seconds: float
    seconds_left: float | None
    stage: Literal["search", "solve"]
    """`search` while the automatic method chooses its parameters."""
    residual: float | None
    """‖Ax − p‖ / ‖p‖; null for filtered back-projection."""
    snr_db: float | None
    """Null without a reference."""
    holdout_db: float | None
    """How well the image predicts views that were left out of the fit."""
    slabs: int | None = None
    """Of a cut job, in all its passes. Its `snr_db` is over the slabs of the result that are done."""
    slabs_done: int | None = None


class Histogram(Answer):
    start: float
    stop: float
    counts: list[int]
    """Of a regular sample of the voxels, if the volume is large."""


class Result(Answer):
    shape: list[int]
    voxel_mm: float
    seconds: float
    snr_db: float | None
    device: str
    spec: dict[str, Any]
    """Fully resolved: running it again gives the same volume."""
    values: list[Value]
    findings: list[Finding]
    min: float
    max: float
    window: list[float]
    """The 0.1th and 99.9th percentiles."""
    histogram: Histogram
    answer: analyses.Answer | None = None
    """To the job's question. The volume then holds one slice of each trial."""


class JobSummary(Answer):
    id: str
    name: str
    scan_id: str | None
    """Null once the scan has been deleted."""
    scan_name: str
    owner: str
    state: State
    method: str
    question: analyses.Question | None = None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    queue_position: int | None
    """1 is next."""
    progress: Progress | None
    device: str | None
    snr_db: float | None
    error: str | None
    """Why it failed, or why a cut job that is running cannot go on for now."""
    error_field: str | None
    attempts: int
    bytes: int
    batch_id: str | None
    pinned: bool
    stops: bool
    """Whether it was asked to end early, with the image so far."""
    export: Literal["wanted", "done", "failed"] | None
    export_note: str | None
    """Its file within the export folder, or why there is none."""


class Job(JobSummary):
    spec: dict[str, Any]
    """As submitted, laid over the scan's."""
    plan: dict[str, Any]
    """The spec with what the files say filled in, as known at submission."""
    use_reference: bool
    estimate: Estimate
    findings: list[Finding]
    result: Result | None
    wait_seconds: float | None
    """Roughly, until a queued job starts."""


def show(found: Found) -> dict[str, Any]:
    return (
        found.details.columns()
        | found.job.columns()
        | {"queue_position": found.queue_position, "wait_seconds": found.wait_seconds}
    )
