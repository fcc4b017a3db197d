"""ART, SIRT, SART, BSSART, BICAV and OS-SQS: the row-action scheme with no prior."""

from typing import Any, Literal

from trex_core.backends.projector import Array
from trex_core.geometry import Geometry
from trex_core.methods.base import Cost, Method, Problem
from trex_core.methods.orders import Subsets
from trex_core.methods.row_action import SCHEMES, RowAction
from trex_core.spec.options import OrderedSpec, RelaxedSpec, SubsetSpec


class SartSpec(SubsetSpec):
    """Simultaneous algebraic reconstruction: corrects the image one view at a time."""

    name: Literal["sart"] = "sart"


class ArtSpec(OrderedSpec, RelaxedSpec):
    """Algebraic reconstruction (Kaczmarz): corrects the image one ray at a time."""

    name: Literal["art"] = "art"


class SirtSpec(RelaxedSpec):
    """Simultaneous iterative reconstruction: one correction from all views. Smooth, and slow to converge."""

    name: Literal["sirt"] = "sirt"


class BssartSpec(SubsetSpec):
    """Block simplified SART: view by view with the short steps of SIRT, so it provably converges."""

    name: Literal["bssart"] = "bssart"

    @property
    def is_overrelaxed(self) -> bool:
        """Each view's step is divided by all views' weight, so there is room above 2."""
        return False


class BicavSpec(SubsetSpec):
    """Block-iterative component averaging: averages the ART corrections of a view's rays."""

    name: Literal["bicav"] = "bicav"


class OsSqsSpec(SubsetSpec):
    """Ordered subsets with separable quadratic surrogates, on plain least squares."""

    name: Literal["os-sqs"] = "os-sqs"


class Algebraic(Method):
    has_prior, why_not_in_slabs, extra_rounds = False, None, 1

    def __init__(self, problem: Problem, spec: Any, x: Array) -> None:
        super().__init__(problem, spec, x)
        # An empty start is lent to the set-up, so that SART needs no second volume.
        spare = None if bool(x.any()) else x
        subsets = self._subsets(spec, problem.projector.geometry)
        self._solver = RowAction(
            problem, SCHEMES[spec.name], subsets, spec.alpha, spec.nonnegative, spare=spare
        )
        if spare is not None:
            spare.fill(0)

    @classmethod
    def _subsets(cls, spec: Any, geometry: Geometry) -> Subsets:
        return Subsets(geometry.angles_deg, getattr(spec, "views_per_subset", 1), spec.order, spec.seed)

    @classmethod
    def cost(cls, spec: Any, geometry: Geometry) -> Cost:
        scheme = SCHEMES[spec.name]
        cost = scheme.cost(cls._subsets(spec, geometry).largest, geometry.view_count)
        # Set-up takes projections for a divisor that is computed once.
        projections = max({"total sum": 2, "curvature": 1}.get(scheme.columns, 0), cost.projections)
        return Cost(volumes=cost.volumes, projections=projections, sweeps=cost.sweeps * spec.sweeps)

    def sweep(self) -> Array:
        return self._solver.sweep(self.x, self.sweeps_done)


class Sart(Algebraic):
    """Andersen and Kak (1984)."""

    options, listed, uses_new_rays = SartSpec, 3, True


class Art(Algebraic):
    """Kaczmarz (1937); Gordon, Bender and Herman (1970)."""

    options, listed = ArtSpec, 4


class Sirt(Algebraic):
    """Gilbert (1972), with the normalisers of Gregor and Benson (2008)."""

    options, listed = SirtSpec, 4

    @classmethod
    def _subsets(cls, spec: Any, geometry: Geometry) -> Subsets:
        return Subsets(geometry.angles_deg, geometry.view_count)


class Bssart(Algebraic):
    """Censor and Elfving (2002)."""

    options, listed = BssartSpec, 4


class Bicav(Algebraic):
    """Censor, Gordon and Gordon (2001)."""

    options, listed = BicavSpec, 4


class OsSqs(Algebraic):
    """Erdoğan and Fessler (1999)."""

    options, listed = OsSqsSpec, 4
