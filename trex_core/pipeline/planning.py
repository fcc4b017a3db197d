"""From an open scan and a budget to a plan."""

import math
from dataclasses import dataclass

from trex_core.errors import InputError
from trex_core.geometry.boxes import Span, box_shape
from trex_core.geometry.grid import Margins
from trex_core.geometry.visibility import rows_seeing
from trex_core.methods import method_class
from trex_core.pipeline import advice
from trex_core.pipeline.cutting import Cutter
from trex_core.pipeline.estimate import RUNTIME_BYTES, estimate
from trex_core.pipeline.extension import extension_findings, height_margins, other_slices, side_margins
from trex_core.pipeline.levels import base_geometry
from trex_core.pipeline.plan import Plan, Task
from trex_core.pipeline.tasks import TaskMaker, interpolated_rows, some_views
from trex_core.scans.calibration.support import WIDEST_GUESS, find_support
from trex_core.scans.poisson_weights import PoissonWeights
from trex_core.scans.scan import ALL, Scan
from trex_core.spec import FIRST_VERSION, Spec
from trex_core.spec.cuts import Cuts
from trex_core.spec.report import Finding
from trex_core.spec.sizes import format_bytes

_FILLED = 0.92  # of the room for arrays: the allocator's waste and the estimate's error take the rest


@dataclass(frozen=True)
class Budget:
    memory_bytes: float = math.inf
    """For one process, its runtime included."""
    holder: str = "the machine"
    """Whose memory it is, for messages."""
    is_host: bool = True
    """Only the host can map arrays from disk."""
    disk_bytes: float = math.inf
    """For work that merely saves time."""
    most_work: float = math.inf
    """Voxels × views above which the job is cut so that workers can share it."""
    wants_preview: bool = False
    """Whether someone may look at the whole volume before it is done."""

    @property
    def array_bytes(self) -> float:
        return max(self.memory_bytes - RUNTIME_BYTES, 0)


def make_plan(scan: Scan, budget: Budget, cuts: Cuts | None = None) -> Plan:
    """`cuts` stand in for the spec's. Raises an `InputError` if the job cannot fit."""
    views = some_views(scan.geometry)
    spec, margins, rows, findings = _examine(scan, views)
    kept = tuple((before, before + n) for n, (before, _) in zip(scan.geometry.shape, margins, strict=True))
    maker = TaskMaker(base_geometry(scan.geometry, margins, rows, views), kept, spec.method)
    is_first_release = spec.version == FIRST_VERSION
    cutter = Cutter(maker, _FILLED * budget.array_bytes, budget.is_host, budget.most_work)

    def tasks_of(cuts: Cuts) -> list[Task]:
        wants_preview = budget.wants_preview and cuts.slab_slices and not maker.subtracts_outside(cuts.focus)
        spill_over = cutter.array_bytes if budget.is_host else math.inf
        return maker.tasks(
            cuts, spill_over, cutter.preview_level() if wants_preview else 0, budget.disk_bytes
        )

    stated = cuts or spec.cuts
    if stated is None and is_first_release and not maker.kind.is_single_pass:
        stated = cutter.first_release_cuts()
    tasks = tasks_of(_checked(stated, maker)) if stated else []
    cuts = stated
    if cuts is None or _peak(tasks) > budget.array_bytes:
        needed = _peak(tasks)
        cuts = cutter.cuts(may_focus=stated.focus if stated else not is_first_release)
        tasks = tasks_of(cuts)
        if _peak(tasks) > budget.array_bytes:
            raise _refusal(maker, spec, _peak(tasks), budget, is_cut=bool(cuts.slab_slices))
        if stated and not maker.kind.is_single_pass:
            findings.append(_recut_finding(needed, budget))
    if cuts.slab_slices:
        findings.append(_cut_finding(cuts, tasks))
    return Plan(
        spec=spec.model_copy(update={"cuts": cuts if scan.geometry.is_3d else None}),
        values=scan.report.values,
        findings=[*scan.report.findings, *findings],
        estimate=estimate(tasks, kept),
        margins=margins,
        kept=kept,
        rows=rows,
        views=views,
        tasks=tasks,
        subtracts_outside=bool(cuts.slab_slices) and maker.subtracts_outside(cuts.focus),
        scores_each_sweep=len(tasks) == 1 and _peak(tasks) + tasks[0].stored_bytes <= cutter.array_bytes,
    )


def _examine(scan: Scan, views: Span | None) -> tuple[Spec, Margins, Span | None, list[Finding]]:
    """All that does not depend on the budget."""
    geometry, spec = scan.geometry, scan.report.spec
    assert spec is not None
    kind = method_class(spec.method.name)
    findings = [*advice.coverage_findings(geometry), *kind.findings(spec.method, geometry)]
    rows = rows_seeing(geometry) if geometry.is_3d else ALL
    support = find_support(scan, rows)
    advice.check_clearance(geometry, support.radius_mm / (WIDEST_GUESS if support.truncated else 1))
    findings += advice.method_findings(spec.method, support.peak, PoissonWeights(scan).are_counts)
    if support.covers_sides and not spec.preprocess.sample_diameter_mm:
        findings.append(advice.truncation_finding(spec.method))
    findings += scan.symptoms(support.covers_sides)
    margins: Margins = ((0, 0),) * len(geometry.shape)
    if kind.is_single_pass:
        return spec, margins, interpolated_rows(geometry) if geometry.is_3d else None, findings
    needed, complete = side_margins(geometry, support)
    if geometry.is_3d and geometry.is_steep:
        needed = (other_slices(scan), *needed)
    elif geometry.is_3d:
        needed = (height_margins(base_geometry(geometry, ((0, 0), *needed), None, views), support), *needed)
    if spec.volume.extend is not False:
        margins = needed
    findings += extension_findings(geometry, support, needed, margins, complete)
    volume = spec.volume.model_copy(update={"extend": any(map(any, margins))})
    span = (rows.start, rows.stop) if geometry.is_3d else None
    return spec.model_copy(update={"volume": volume}), margins, span, findings


def _peak(tasks: list[Task]) -> int:
    return max((task.memory_bytes for task in tasks), default=0)


def _checked(cuts: Cuts, maker: TaskMaker) -> Cuts:
    if not cuts.slab_slices:
        return cuts
    if not maker.base.is_3d:
        raise InputError("a single slice cannot be cut into slabs; remove it", "cuts")
    if maker.subtracts_outside(cuts.focus) and (reason := maker.kind.why_not_in_slabs):
        raise InputError(f"{maker.method.name} cannot be solved in slabs, as {reason}; remove it", "cuts")
    if 2 ** len(cuts.slab_slices) > max(maker.base.shape):
        raise InputError("has more levels than this volume can be halved; remove it", "cuts.slab_slices")
    return cuts


def _refusal(maker: TaskMaker, spec: Spec, array_bytes: int, budget: Budget, is_cut: bool) -> InputError:
    needed = f"needs {format_bytes(RUNTIME_BYTES + array_bytes / _FILLED)} of memory"
    needed += " even in the thinnest slabs" * is_cut
    ratio = array_bytes / max(budget.array_bytes, 1)
    fixes = ["allow more memory"]
    if budget.array_bytes:
        binning = math.ceil(ratio ** (1 / (len(maker.base.shape) - is_cut)))
        fixes.append(f"bin the detector by {binning} (preprocess.bin) with voxels to match")
    fixes += ["set volume.extend to false"] if spec.volume.extend else []
    why = ""
    if maker.base.is_3d and not is_cut and maker.kind.why_not_in_slabs:
        why = f", and {spec.method.name} cannot be solved in slabs, as {maker.kind.why_not_in_slabs}"
        fixes.insert(0, "use the method auto, trex, sart or fbp")
        if slices := int(box_shape(maker.kept)[0] / ratio * 0.7):
            fixes.append(f"reconstruct about {slices} slices at a time (volume.slices)")
    has = f"{budget.holder} has {format_bytes(budget.memory_bytes)}"
    return InputError(f"{needed}, but {has}{why}; {', or '.join(fixes)}", "volume.shape")


def _recut_finding(array_bytes: int, budget: Budget) -> Finding:
    message = (
        f"The spec's cuts need {format_bytes(RUNTIME_BYTES + array_bytes)}, but {budget.holder} has "
        f"{format_bytes(budget.memory_bytes)}. The volume is cut again, and so differs slightly."
    )
    return Finding(level="warning", code="recut", message=message, field="cuts")


def _cut_finding(cuts: Cuts, tasks: list[Task]) -> Finding:
    count = sum(task.is_final for task in tasks)
    message = f"The volume is solved in {count} slab{'s' * (count > 1)} of up to {cuts.slab_slices[0]} slices"
    message += f", {cuts.rounds} times over" * (cuts.rounds > 1)
    message += "."
    if cuts.focus:
        message += " Its surroundings are solved coarsely, which with few views costs a box some sharpness."
    return Finding(level="info", code="cut", message=message, field="cuts")
