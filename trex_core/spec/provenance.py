"""The record of each decision made while a scan is opened, which becomes its report."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from trex_core.errors import InputError, NoProjectionsError
from trex_core.spec import FIRST_VERSION, Spec
from trex_core.spec.report import Finding, Report, Value

T = TypeVar("T")
Source = Literal["spec", "file", "guess", "default"]


@dataclass(frozen=True)
class Fact:
    """What a file says of one setting."""

    value: Any
    origin: str
    assumed: bool = False
    """The file suggests it, but does not state it."""


class Provenance:
    """Where each setting of a scan came from, and what was found on the way."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.facts: dict[str, Fact] = {}
        """What the files say, by dotted spec field."""
        self.shape: list[int] | None = None
        self.findings: list[Finding] = []
        self._values: dict[str, Value] = {}
        self._only_shown: set[str] = set()

    def restart(self, spec: Spec) -> None:
        """Forget all decisions, but not what the files say."""
        self.spec, self.findings, self._values = spec, [], {}

    @property
    def failed(self) -> bool:
        return any(finding.level == "error" for finding in self.findings)

    def from_spec(self, field: str) -> Any:
        """What the spec says of a dotted field, noted as such; None if it leaves it open."""
        section, name = field.split(".")
        value = getattr(getattr(self.spec, section), name)
        if value is None or (field == "geometry.center_px" and value == "auto"):
            return None
        self.record(
            field,
            getattr(self.spec, section).model_dump(mode="json", exclude_none=True, include={name})[name],
            "spec",
        )
        return value

    def from_spec_or_file(self, field: str) -> Any:
        """What the spec says of a field, or else what the files say; None if neither does."""
        stated, fact = self.from_spec(field), self.facts.get(field)
        if fact is None:
            return stated
        if stated is None:
            return self.record(field, fact.value, "guess" if fact.assumed else "file", fact.origin)
        numbers = isinstance(stated, float) and isinstance(fact.value, float)
        if not fact.assumed and (
            not math.isclose(stated, fact.value, rel_tol=0.01) if numbers else stated != fact.value
        ):
            self.info(
                "overridden", f"is {stated} by the spec, in place of {fact.value} from {fact.origin}", field
            )
        return stated

    @property
    def is_first_release(self) -> bool:
        """A spec that 0.1.0 resolved gets no repair that has been added since."""
        return self.spec.first_resolved_by() == FIRST_VERSION

    def predates(self, version: str) -> bool:
        """Whether an earlier release resolved the spec, which then gets none of this one's new defaults."""
        own, other = (tuple(map(int, name.split("."))) for name in (self.spec.first_resolved_by(), version))
        return own < other

    def switch(self, field: str) -> bool | None:
        """Of a repair that runs by default: None leaves it to the data."""
        stated = self.from_spec(field)
        return False if stated is None and self.is_first_release else stated

    def repaired(self, field: str, code: str, evidence: str, value: Any = True) -> None:
        """Report a repair, and resolve its field unless the spec has."""
        if self.source(field) != "spec":
            self.record(field, value, "guess", evidence)
        self.info(code, evidence, field)

    def withdraw(self, *codes: str) -> None:
        """Findings whose cause has been mended since."""
        self.findings = [finding for finding in self.findings if finding.code not in codes]

    def mention_unused_facts(self) -> None:
        """So that nothing that a file says is dropped in silence."""
        for field, fact in self.facts.items():
            if field not in self._values and not fact.assumed:
                self.info(
                    "unused", f"is {fact.value} by {fact.origin}, but this scan has no use for it", field
                )

    def show(self, field: str, value: str, source: Source, detail: str) -> None:
        """Report a name without resolving it, so that the resolved spec also suits the next scan's files."""
        self._only_shown.add(field)
        self.record(field, value, source, detail)

    def value(self, field: str) -> Any:
        return self._values[field].value

    def detail(self, field: str) -> str:
        return self._values[field].detail

    def record(self, field: str, value: T, source: Source, detail: str = "") -> T:
        plain: Any = value
        self._values[field] = Value(field=field, value=plain, source=source, detail=detail)
        return value

    def source(self, field: str) -> Source | None:
        return self._values[field].source if field in self._values else None

    def info(self, code: str, message: str, field: str | None = None) -> None:
        self.findings.append(Finding(level="info", code=code, message=message, field=field))

    def warn(self, code: str, message: str, field: str | None = None, fix: Any = None) -> None:
        self.findings.append(Finding(level="warning", code=code, message=message, field=field, fix=fix))

    def refuse(self, code: str, message: str, field: str | None = None) -> None:
        self.findings.append(Finding(level="error", code=code, message=message, field=field))

    @contextmanager
    def catching(self, code: str) -> Iterator[None]:
        """Note an `InputError` and carry on, so that one report can list several faults."""
        try:
            yield
        except InputError as error:
            self.refuse(
                "missing" if isinstance(error, NoProjectionsError) else code, error.message, error.field
            )

    def report(
        self, used: Sequence[str] = (), ignored: Sequence[str] = (), findings: Sequence[Finding] = ()
    ) -> Report:
        """`used` and `ignored` name the files, and `findings` are those of reading them."""
        resolved: dict[str, Any] = self.spec.to_dict() | {"version": self.spec.first_resolved_by()}
        for value in self._values.values():
            section, name = value.field.split(".")
            if value.field not in self._only_shown:
                resolved[section][name] = value.value
        try:
            spec = Spec.parse(resolved)
        except InputError as error:
            self.refuse("invalid", f"as the files give it, {error.message}; set it in the spec", error.field)
            spec = self.spec
        sections = list(Spec.model_fields)
        return Report(
            shape=self.shape,
            files_used=list(used),
            files_ignored=list(ignored),
            values=sorted(self._values.values(), key=lambda v: sections.index(v.field.split(".")[0])),
            findings=[*findings, *self.findings],
            # The method keeps its own record of which options were set.
            spec=spec.model_copy(update={"method": self.spec.method}),
        )
