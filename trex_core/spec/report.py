"""What was read, what was guessed and what is missing: the answer of `inspect`."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, JsonValue

from trex_core.spec import Spec


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, defer_build=True)


class Value(_Record):
    """One setting and where it came from."""

    field: str
    """Dotted name of the spec field."""
    value: JsonValue
    source: Literal["spec", "file", "guess", "default"]
    detail: str = ""
    """The file that gave it, or the evidence for the guess."""


class Finding(_Record):
    """Something the user should know. An error stops the reconstruction."""

    level: Literal["info", "warning", "error"]
    code: str
    """Stable name of the kind of finding; `missing` for a value that must be set."""
    message: str
    field: str | None = None
    """Dotted name of the spec field that mends it."""
    fix: JsonValue = None
    """A value of that field that is likely to."""


class Estimate(_Record):
    """What a reconstruction will cost."""

    memory_bytes: int
    """Peak allocation on the device that computes."""
    result_bytes: int
    seconds: float
    """Rough time on this machine's CPU."""
    scratch_bytes: int = 0
    """Disk for work in progress, beside the result."""
    slabs: int = 1
    """Parts in which the result is solved."""


class Outline(_Record):
    """Enough of a path to draw it. Points are (x, y, z) in mm."""

    kind: Literal["round", "helix", "lamino", "free"]
    sources: list[list[float]]
    """Of up to 360 views; none in a parallel beam."""
    detector_centers: list[list[float]]
    first_detector: list[list[float]]
    """Its four corners."""
    volume: list[list[float]]
    """The lowest corner and the highest."""


class Report(_Record):
    shape: list[int] | None = None
    """The whole scan as [view, row, column], or [view, column]."""
    files_used: list[str] = []
    files_ignored: list[str] = []
    values: list[Value] = []
    findings: list[Finding] = []
    spec: Spec | None = None
    """The spec with all that is known filled in."""
    estimate: Estimate | None = None
    """Present when there is no error."""
    path: Outline | None = None
    """Present when the path is not a circle, or was given view by view."""

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.level == "error"]

    def doubts(self) -> tuple[Finding, ...]:
        """The findings, and one more for each guess that none of them names."""
        named = {finding.field for finding in self.findings}
        guesses = [
            Finding(level="info", code="guess", message=f"is {v.value!s:.60} ({v.detail})", field=v.field)
            for v in self.values
            if v.source == "guess" and v.field not in named
        ]
        return (*self.findings, *guesses)
