from trex_core.projectors.base import Array
from trex_core.projectors.gpu.families import Family
from trex_core.projectors.gpu.launch import load_kernel, require_shape


class Routines(Family):
    def relax(
        self,
        x: Array,
        correction: Array,
        divisor: Array,
        factor: float,
        nonnegative: bool,
        anchor: Array = None,
    ) -> None:
        require_shape(x.shape, correction=correction, divisor=divisor, anchor=anchor)
        load_kernel(self._xp, "updates.cu", "relax").over(
            x.size, x, correction, divisor, anchor, x.size, factor, nonnegative
        )
