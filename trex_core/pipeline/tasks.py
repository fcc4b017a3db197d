"""The tasks that given cuts make. docs/large-scans.md explains the scheme."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from trex_core.geometry import Geometry
from trex_core.geometry.boxes import Box, Span, box_voxels, coarsened, dilated, whole_box
from trex_core.geometry.visibility import rows_seeing, slices_crossed, views_seeing
from trex_core.methods import method_class
from trex_core.methods.base import Method
from trex_core.methods.survey import BAND_SLICES, sampled_views
from trex_core.pipeline.estimate import READ_SECONDS_A_RAY, task_cost
from trex_core.pipeline.levels import Level
from trex_core.pipeline.plan import Task
from trex_core.spec.cuts import Cuts
from trex_core.spec.options import MethodOptions

# Voxels solved beyond a slab and dropped, so that the error at its faces leaves no seam. A prior in a stack
# needs few. Where rays cross slabs, 4 left the walnut 3.6% off at a face, and 8 left 1.6%. With no prior to
# damp it, 8 left SART 3.2% off at ±15°, and 12 left 1.6%.
_STACK_HALO, _HALO, _HALO_WITHOUT_PRIOR = 4, 8, 12
_SURROUNDINGS = 16  # voxels of each coarser level around a focus
_REPEATED_ROWS = 1.25  # up to this, filtering a row again costs less than storing it
_PREPARED_RAYS = 2**28  # a GB for each task
_SEARCH_BANDS = 2  # the trials of a search take about as long as this many full runs on a band
_SAMPLE_COPIES = 3  # the sampled views, their weights, and a temporary


def some_views(part: Geometry) -> Span | None:
    """Those that see it, with one to spare on each side; None if that is all of them."""
    first, stop = views_seeing(part)
    span = max(first - 1, 0), min(stop + 1, part.view_count)
    return None if span == (0, part.view_count) else span


def interpolated_rows(part: Geometry) -> Span:
    """For a single pass, which reads one row more, unless slices and rows line up."""
    if part.views.path.kind == "helix":
        return 0, part.rows or 1  # its window is fitted to them all
    rows, depth = rows_seeing(part), part.shape[0]
    if (
        part.has_point_source
        or not part.orbit
        or rows.stop - rows.start != depth
        or slices_crossed(part, rows, 0) != (0, depth)
    ):
        rows = rows_seeing(part, margin=1)
    return rows.start, rows.stop


@dataclass(frozen=True)
class TaskMaker:
    base: Geometry
    kept: Box
    method: MethodOptions
    _levels: dict[int, Level] = field(default_factory=dict)

    @property
    def kind(self) -> type[Method]:
        return method_class(self.method.name)

    @property
    def halo(self) -> int:
        """Where rays cross slabs."""
        return _HALO if self.kind.has_prior else _HALO_WITHOUT_PRIOR

    def level(self, number: int) -> Level:
        return self._levels.setdefault(number, Level(self.base, number, self.kind.is_single_pass))

    def subtracts_outside(self, focus: bool) -> bool:
        return not self.kind.is_single_pass and (self.base.has_point_source or not self.base.orbit or focus)

    def tasks(self, cuts: Cuts, spill_over: float, preview_level: int, disk_bytes: float) -> list[Task]:
        """A slab that needs more than `spill_over` bytes keeps its rays on disk."""
        if not cuts.slab_slices:
            return [self.whole(0)]
        thickness, focus = cuts.slab_slices[0], cuts.focus
        final = self.slabs(0, thickness, focus, True, spill_over)
        if self.subtracts_outside(focus):
            coarse = list(enumerate(cuts.slab_slices))[:0:-1]
            stages = [[self.whole(len(cuts.slab_slices))]]
            stages += [self.slabs(level, slices, focus, False, spill_over) for level, slices in coarse]
            stages += [self.slabs(0, thickness, focus, False, spill_over)] * (cuts.rounds - 1)
        else:
            stages = [[self.whole(preview_level)]] if preview_level else []
            if prepared := self._preparations(final, disk_bytes):
                stages.append(prepared)
        stages.append(final)
        if self.kind.has_prior or self.kind.leaves_a_choice(self.method):
            choose, refine = self._choices()
            stages.insert(0, [choose])
            if self.kind.refines and self.kind.leaves_a_choice(self.method):
                if self.subtracts_outside(focus):
                    # It needs the coarsest volume's rays, but no coarse pass waits for it.
                    top = stages[1][0]
                    costs = {"memory_bytes": max(top.memory_bytes, refine.memory_bytes)}
                    place = {"level": top.level, "box": top.box, "rows": top.rows, "views": top.views}
                    refine = refine.model_copy(
                        update=place | costs | {"seconds": refine.seconds + top.seconds}
                    )
                    stages[1] = [top, refine]
                else:
                    stages.insert(1, [refine])
        return [task.model_copy(update={"stage": n}) for n, stage in enumerate(stages) for task in stage]

    def whole(self, level: int) -> Task:
        geometry = self.level(level).geometry
        box, rows = whole_box(geometry.shape), (0, geometry.rows) if geometry.rows else None
        return self._solve(level, box, box if level else self.kept, rows, is_final=not level)

    def cover(self, level: int, focus: bool, is_final: bool) -> Box:
        """What a pass keeps."""
        shape = self.level(level).geometry.shape
        if is_final:
            return self.kept
        if not focus:
            return whole_box(shape)
        if not level:
            return dilated(self.kept, self.halo + 2, shape)
        return dilated(coarsened(self.cover(level - 1, focus, False), 2), _SURROUNDINGS, shape)

    def slabs(
        self, level: int, thickness: int, focus: bool, is_final: bool, spill_over: float = math.inf
    ) -> list[Task]:
        (top, bottom), *plane = self.cover(level, focus, is_final)
        has_outside = self.subtracts_outside(focus)
        first, last = self.span_to_cut(level, thickness, focus, is_final)
        middle = sum(self.kept[0]) // 2 >> level
        tasks = []
        spans = [(first + start, first + stop) for start, stop in _spans(last - first, thickness)]
        for span in sorted(spans, key=lambda span: not span[0] <= middle < span[1]):
            box, rows = self._around(level, (span, *plane), focus) if has_outside else self._alone(span)
            if max(span[0], top) < min(span[1], bottom):
                own = ((max(span[0], top), min(span[1], bottom)), *plane)
                tasks.append(self._solve(level, box, own, rows, is_final, has_outside, spill_over))
        return tasks

    def span_to_cut(self, level: int, thickness: int, focus: bool, is_final: bool) -> Span:
        """Few rays see the slices beyond the result, so only a joint solve tells them from its end slices."""
        span = self.cover(level, focus, is_final)[0]
        if focus or not self.subtracts_outside(focus):
            return span
        return dilated((span,), thickness // 2, self.level(level).geometry.shape[:1])[0]

    def _around(self, level: int, own: Box, focus: bool) -> tuple[Box, Span]:
        shape = self.level(level).geometry.shape
        box = dilated(own, self.halo, shape)
        box = box if focus else (box[0], *whole_box(shape[1:]))
        rows = rows_seeing(self.level(level).part(box))
        return box, (rows.start, rows.stop)

    def _alone(self, span: Span) -> tuple[Box, Span]:
        """A slab that needs no other: it holds every slice that its rays cross, or it fits nothing."""
        halo, plane = _STACK_HALO * self.kind.has_prior, whole_box(self.base.shape[1:])
        first, last = max(span[0] - halo, self.kept[0][0]), min(span[1] + halo, self.kept[0][1])
        part = self.base.with_slices(first, last)
        if self.kind.is_single_pass:
            return ((first, last), *plane), interpolated_rows(part)
        rows = rows_seeing(part)
        start, stop = slices_crossed(part, rows, 0)
        return ((first + min(start, 0), max(first + stop, last)), *plane), (rows.start, rows.stop)

    def _solve(
        self,
        level: int,
        box: Box,
        own: Box,
        rows: Span | None,
        is_final: bool,
        has_outside: bool = False,
        spill_over: float = math.inf,
    ) -> Task:
        views = some_views(self.level(level).part(box))
        cost = task_cost(self.method, self.level(level).part(box, rows, views), has_outside)
        spilled = cost.ray_bytes if cost.bytes > spill_over and self.kind.uses_new_rays else 0
        return Task(
            kind="solve",
            stage=0,
            level=level,
            box=box,
            own=own,
            rows=rows,
            views=views,
            is_final=is_final,
            seconds=cost.seconds,
            memory_bytes=cost.bytes - spilled,
            spilled_bytes=spilled,
            stored_bytes=4 * box_voxels(own),
        )

    def _choices(self) -> tuple[Task, Task]:
        """They read all of the scan once, and work on a band of slices or a sample of the views."""
        base, rays = self.base, math.prod(self.base.projections_shape)
        assert base.rows
        reading = rays * READ_SECONDS_A_RAY
        band = task_cost(
            self.method,
            base.with_slices(0, min(BAND_SLICES + _STACK_HALO, base.shape[0])).with_rows(
                0, min(BAND_SLICES, base.rows)
            ),
        )
        sampled = len(range(base.view_count)[sampled_views(base.view_count)]) / base.view_count
        memory = max(band.bytes, int(4 * _SAMPLE_COPIES * sampled * rays))
        if not self.kind.leaves_a_choice(self.method):
            band, memory = band._replace(seconds=0), 0
        seconds = reading + _SEARCH_BANDS * band.seconds * self.kind.refines
        choose = Task(kind="choose", stage=0, seconds=seconds, memory_bytes=memory)
        return choose, Task(kind="refine", stage=0, seconds=band.seconds, memory_bytes=memory)

    def _preparations(self, slabs: list[Task], disk_bytes: float) -> list[Task]:
        """Filter each row once and store it, if slabs share many rows and the disk has the room."""
        base = self.base
        if not self.kind.is_single_pass or not base.rows or base.views.path.kind == "helix":
            return []
        if base.orbit and not base.has_point_source:  # Slabs share one row at most.
            return []
        rays = base.rows * self.kind.prepared_columns(self.method, base)
        read = sum(task.rows[1] - task.rows[0] for task in slabs if task.rows)
        if read <= _REPEATED_ROWS * base.rows or 4 * rays * base.view_count > disk_bytes:
            return []
        memory = max(task.memory_bytes for task in slabs)
        return [
            Task(
                kind="prepare",
                stage=0,
                views=(start, stop),
                seconds=(stop - start) * rays * READ_SECONDS_A_RAY,
                memory_bytes=memory,
                stored_bytes=4 * (stop - start) * rays,
            )
            for start, stop in _spans(base.view_count, max(_PREPARED_RAYS // rays, 1))
        ]


def _spans(count: int, size: int) -> Iterator[Span]:
    return pairwise([*range(0, count, size), count])
