from trex_core.backends.gpu.families import Family
from trex_core.backends.gpu.launch import load_kernel, require_shape
from trex_core.backends.projector import Array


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
