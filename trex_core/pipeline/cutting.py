"""Chooses the cuts: as few as the memory allows, or enough to share a large job."""

import math
from bisect import bisect_left
from dataclasses import dataclass

from trex_core.geometry.boxes import box_shape, box_voxels
from trex_core.pipeline.plan import Task
from trex_core.pipeline.tasks import TaskMaker
from trex_core.spec.cuts import Cuts

_STEP = 8  # slices: the CPU's vectors hold as many
_MOST_LEVELS = 8
_FEWEST_SHARED_SLABS, _THINNEST_SHARED = 4, 64  # a thinner slab spends over a third of its time on overhead
_WORTH_SPILLING = 32  # a slab thinner than this loses more to its halo than rays on disk cost
_FOCUS_VOXELS, _FOCUS_SHARE = 2**24, 0.25  # a smaller grid is soon solved whole, which is exact
_SMALL_LEVEL_VOXELS = 2**21
# Few rays see the slices beyond the result. If they add more than this share at one end, a coarse volume
# cannot stand in for them: a tall rod at ±15° is then 4% off after one round, and 2% after two.
_DEEP_MARGIN = 0.07
_FIRST_STACK_FLOATS, _FIRST_THINNEST = 2**30, 16


@dataclass(frozen=True)
class Cutter:
    maker: TaskMaker
    array_bytes: float
    can_spill: bool
    most_work: float = math.inf

    def cuts(self, may_focus: bool) -> Cuts:
        """The thinnest slabs, if none fit."""
        maker = self.maker
        can_cut = maker.kind.why_not_in_slabs is None
        if not maker.base.is_3d or (maker.subtracts_outside(False) and not can_cut):
            return Cuts()
        if may_focus and can_cut and maker.subtracts_outside(True) and self._is_small_part():
            return self._with_outside(focus=True)
        if self._suits_whole(0):
            return Cuts()
        if maker.subtracts_outside(False):
            return self._with_outside(focus=False)
        return Cuts(slab_slices=[self._thickness(0, False, is_final=True)])

    def first_release_cuts(self) -> Cuts:
        """Release 0.1.0 cut a tall parallel stack by its size alone, and a prior's result shows where."""
        base, depth = self.maker.base, box_shape(self.maker.kept)[0]
        if not base.is_3d or base.has_point_source or not base.orbit or self.maker.kind.is_single_pass:
            return Cuts()
        floats = 10 * math.prod(base.shape[1:]) + 5 * math.prod(base.projections_shape) // depth
        count = math.ceil(depth / max(_FIRST_STACK_FLOATS // floats, _FIRST_THINNEST))
        return Cuts(slab_slices=[_even_thickness(depth, count)] if count > 1 else [])

    def preview_level(self) -> int:
        """For slabs that need no coarse pass, one that costs next to nothing; 0 if none fits."""
        levels = range(2, int(math.log2(max(min(self.maker.base.shape[1:]) // _STEP, 1))) + 1)
        return next((level for level in levels if self._suits_whole(level)), 0)

    def _is_small_part(self) -> bool:
        voxels = math.prod(self.maker.base.shape)
        focused = box_voxels(self.maker.cover(0, True, False))
        return voxels > _FOCUS_VOXELS and focused < _FOCUS_SHARE * voxels

    def _suits_whole(self, level: int) -> bool:
        geometry = self.maker.level(level).geometry
        is_shared = geometry.shape[0] > 2 * _STEP and self._work(level) > self.most_work
        return not is_shared and self.maker.whole(level).memory_bytes <= self.array_bytes

    def _work(self, level: int) -> float:
        geometry = self.maker.level(level).geometry
        return math.prod(geometry.shape) * geometry.view_count

    def _with_outside(self, focus: bool) -> Cuts:
        maker, slices = self.maker, [self._thickness(0, focus, is_final=False)]
        enough = max(box_voxels(maker.cover(0, focus, False)), _SMALL_LEVEL_VOXELS)
        for level in range(1, _MOST_LEVELS):
            shape = maker.level(level).geometry.shape
            if (self._suits_whole(level) and math.prod(shape) <= enough) or max(shape) <= 2 * _STEP:
                break
            slices.append(self._thickness(level, focus, is_final=False))
        rounds = 1 + max(maker.kind.extra_rounds, not focus and self._is_steep(slices[0]))
        return Cuts(slab_slices=slices, rounds=rounds, focus=focus)

    def _is_steep(self, thickness: int) -> bool:
        """Whether so much of a slab's rays lies outside it that a second round must follow the coarse one."""
        base, (top, bottom) = self.maker.base, self.maker.kept[0]
        height_mm = max(abs(base.nearest.row_height_mm(row)) for row in (0, (base.rows or 1) - 1))
        climb = height_mm / base.nearest.source_origin_mm * max(base.shape[1:])
        margin = max(top, base.shape[0] - bottom)
        return (
            not base.is_round
            or climb > thickness + 2 * self.maker.halo
            or margin > _DEEP_MARGIN * (bottom - top)
        )

    def _thickness(self, level: int, focus: bool, is_final: bool) -> int:
        cover = self.maker.cover(level, focus, is_final)
        depth, share = (
            box_shape(cover)[0],
            box_voxels(cover) / math.prod(self.maker.level(level).geometry.shape),
        )
        most = float(depth)
        if (work := share * self._work(level)) > self.most_work:
            count = max(math.ceil(work / self.most_work), _FEWEST_SHARED_SLABS)
            most = max(depth / count, min(_THINNEST_SHARED, depth / _FEWEST_SHARED_SLABS))
        choices = range(_STEP, _even_thickness(most, 1) + 1, _STEP)

        def thickest(spill_over: float) -> int:
            def is_too_large(thickness: int) -> bool:
                slabs: list[Task] = self.maker.slabs(level, thickness, focus, is_final, spill_over)
                return max(slab.memory_bytes for slab in slabs) > self.array_bytes

            return _STEP * bisect_left(choices, True, key=is_too_large)

        thickness = thickest(math.inf)
        if self.can_spill and thickness < _WORTH_SPILLING and (spilled := thickest(0)) >= 2 * thickness:
            thickness = min(spilled, _THINNEST_SHARED)
        thickness = max(thickness, _STEP)
        # The last pass covers fewer slices than the others, and is the one that every job has.
        (depth,) = box_shape((self.maker.span_to_cut(level, thickness, focus, is_final=not level),))
        return thickness if depth <= thickness else _even_thickness(depth, math.ceil(depth / thickness))


def _even_thickness(depth: float, count: int) -> int:
    return math.ceil(depth / count / _STEP) * _STEP
