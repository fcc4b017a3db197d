"""Answers a question about a scan: the one path that the library, the command line and the worker share."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import ValidationError

from trex_core.backends.devices import host_array, open_backend
from trex_core.methods.automatic.options import AutoSpec
from trex_core.methods.fbp.options import FbpSpec
from trex_core.methods.survey import views_problem
from trex_core.pipeline.analyses import pores, views
from trex_core.pipeline.analyses.part import Part, plan_part
from trex_core.pipeline.places import Place
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.planning import Budget
from trex_core.scans import open_scan
from trex_core.scans.scan import Scan
from trex_core.spec import Spec
from trex_core.spec.analyses import CONTRASTS, PoreAnswer, PoreQuestion, Trial, ViewsAnswer, ViewsQuestion
from trex_core.spec.explain import explain
from trex_core.spec.report import Finding
from trex_core.spec.result import Progress

AnyQuestion = PoreQuestion | ViewsQuestion
OnProgress = Callable[[Progress], object] | None
_Answer = TypeVar("_Answer", PoreAnswer, ViewsAnswer)
_Question = TypeVar("_Question", PoreQuestion, ViewsQuestion)
_USUAL_PORE_RUNS = 3


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[_Answer]):
    answer: _Answer
    """The figures, and `summary`, which says them in a sentence."""
    images: np.ndarray = field(repr=False)
    """One slice of each trial, as [trial, y, x] in 1/mm."""
    spec: Spec = field(repr=False)
    findings: list[Finding] = field(repr=False)
    seconds: float


def detectability(
    source: Any,
    spec: Spec | Mapping[str, Any] | None = None,
    *,
    weights: Any = None,
    contrasts: Sequence[float] = CONTRASTS,
    slice: int | None = None,
    device: str = "auto",
    memory: str | float | None = None,
    on_progress: OnProgress = None,
) -> Analysis[PoreAnswer]:
    """The smallest pore that `reconstruct` shows with this spec, at each contrast; 1 is an empty pore.

    Give a result's spec to test that very image. The images are the slice as it is, and then with the test
    pores of each contrast.
    """
    question = parse_question(PoreQuestion, contrasts=list(contrasts), slice=slice)
    return answer(_open(source, spec, weights), question, device, memory, on_progress)


def study(
    source: Any,
    spec: Spec | Mapping[str, Any] | None = None,
    *,
    weights: Any = None,
    snr_db: float | None = None,
    pore_mm: float | None = None,
    slice: int | None = None,
    device: str = "auto",
    memory: str | float | None = None,
    on_progress: OnProgress = None,
) -> Analysis[ViewsAnswer]:
    """The fewest views of a dense scan with which the automatic method, and FBP, reach a quality.

    That is an SNR, an empty pore's diameter, or both.
    """
    question = parse_question(ViewsQuestion, snr_db=snr_db, pore_mm=pore_mm, slice=slice)
    return answer(_open(source, spec, weights), question, device, memory, on_progress)


def parse_question(kind: type[_Question], **fields: Any) -> _Question:
    try:
        return kind(**fields)
    except ValidationError as error:
        raise explain(error, kind) from None


def _open(source: Any, spec: Spec | Mapping[str, Any] | None, weights: Any) -> Scan:
    return open_scan(host_array(source), Spec.parse(spec), weights=host_array(weights))


def plan_answer(scan: Scan, question: AnyQuestion, budget: Budget) -> Plan:
    """The plan of one trial, with the estimate for all of them."""
    plan = plan_part(scan, question.slice, *_part_for(scan, question), budget)[1]
    images = (
        1 + len(question.contrasts)
        if isinstance(question, PoreQuestion)
        else 2 * len(views.steps(scan.geometry))
    )
    runs = images * (_USUAL_PORE_RUNS if isinstance(question, PoreQuestion) or question.pore_mm else 1)
    costs = {
        "seconds": plan.estimate.seconds * runs,
        "result_bytes": 4 * images * plan.shape[-1] * plan.shape[-2],
    }
    return plan.model_copy(update={"estimate": plan.estimate.model_copy(update=costs)})


def answer(
    scan: Scan, question: AnyQuestion, device: str, memory: str | float | None, on_progress: OnProgress
) -> Analysis[Any]:
    assert scan.report.spec
    started, place = time.perf_counter(), Place.find(device, memory, None)
    slices, method = _part_for(scan, question)
    is_in_pixels = any(v.field == "geometry.pixel_mm" and v.source == "guess" for v in scan.report.values)
    with open_backend(place.devices[0]) as backend:
        part = Part(scan, question.slice, slices, method, backend, place.budget)
        trials = _Trials(part, "pixels" if is_in_pixels else "mm", on_progress)
        found = (
            trials.pores(question, method)
            if isinstance(question, PoreQuestion)
            else trials.views(question, method)
        )
    return Analysis[Any](
        answer=found,
        images=np.stack(trials.images),
        spec=scan.report.spec,
        findings=scan.report.findings,
        seconds=time.perf_counter() - started,
    )


def _part_for(scan: Scan, question: AnyQuestion) -> tuple[int, Any]:
    """The slices to hold, and the method."""
    assert scan.report.spec
    method = scan.report.spec.method
    if isinstance(question, PoreQuestion):
        return pores.SLICES, method
    views.steps(scan.geometry)
    automatic = method.model_copy(update={"chosen": None}) if isinstance(method, AutoSpec) else AutoSpec()
    return pores.SLICES if question.pore_mm else views.SLICES, automatic


class _Trials:
    def __init__(self, part: Part, unit: str, on_progress: OnProgress) -> None:
        self._part, self._unit, self._on_progress = part, unit, on_progress
        self.images: list[np.ndarray] = []
        self._expected, self._sweeps, self._started = 1, 0, time.perf_counter()
        part.on_sweep = self._report

    def pores(self, question: PoreQuestion, method: Any) -> PoreAnswer:
        part, self._expected = self._part, 1 + len(question.contrasts)
        volume, options = part.solve(part.problem, method)
        test = pores.PoreTest(part, part.problem, options, part.slices(volume))
        self._add(test.example)
        limits = []
        for contrast in question.contrasts:
            limits.append(test.limit(contrast))
            self._add(test.example)
        return PoreAnswer(summary=pores.summary(limits, self._unit), slice=part.slice, limits=limits)

    def views(self, question: ViewsQuestion, automatic: AutoSpec) -> ViewsAnswer:
        part, steps = self._part, views.steps(self._part.geometry)
        self._expected, least_db = 2 * len(steps), question.snr_db
        reference, trials = views.Reference(part, automatic), []
        # FBP gets the better of two filters, as its user would choose.
        for name, choices in (("auto", [automatic]), ("fbp", [FbpSpec(), FbpSpec(filter="hann")])):
            for step in steps:
                problem = views_problem(part.problem, views.subset(part.geometry, step))
                solved = [(part.slices(v), o) for v, o in (part.solve(problem, choice) for choice in choices)]
                image, options = max(solved, key=lambda one: reference.snr_db(one[0]))
                snr_db = round(reference.snr_db(image), 1)
                if least_db is None and question.pore_mm is None:
                    least_db = snr_db - views.CLOSE_DB
                passes, pore_mm = least_db is None or snr_db >= least_db, None
                if question.pore_mm:
                    pore_mm = pores.PoreTest(part, problem, options, image).limit(1).shown_mm
                    passes &= pore_mm is not None and pore_mm <= question.pore_mm
                count = len(problem.data)
                trials.append(
                    Trial(method=name, views=count, step=step, snr_db=snr_db, pore_mm=pore_mm, passes=passes)
                )
                self._add(image[part.middle])
        fewest, total = (
            {name: views.fewest_views(trials, name) for name in ("auto", "fbp")},
            part.geometry.view_count,
        )
        text = views.summary(question, least_db, fewest, total, self._unit)
        return ViewsAnswer(summary=text, slice=part.slice, views=total, trials=trials, fewest_views=fewest)

    def _add(self, image: np.ndarray) -> None:
        self.images.append(image.copy())
        self._report()

    def _report(self) -> None:
        self._sweeps += 1
        if self._on_progress:
            latest = (
                self.images[-1]
                if self.images
                else np.zeros(self._part.geometry.grid.part(self._part.kept).shape[-2:], np.float32)
            )
            seconds, fraction = time.perf_counter() - self._started, len(self.images) / self._expected
            self._on_progress(
                Progress(sweep=self._sweeps, fraction=fraction, seconds=seconds, preview=lambda: latest)
            )
