"""Decides whether a scan has stripes worth removing."""

import numpy as np

from trex_core.geometry import Geometry
from trex_core.methods.noise import noise_level
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.rings import RingRemoval
from trex_core.spec.provenance import Provenance

_FIELD = "preprocess.remove_rings"
_FEWEST_VIEWS = 60
_ROWS = 5
_CLEAR = 4  # times the arcs' disagreement
# A flat of ten frames leaves stripes of a third of a view's noise, which show in no image.
_OVER_NOISE, _OVER_OBJECT = 1.5, 0.004


def find_rings(chain: Chain, scanner: Geometry, provenance: Provenance) -> RingRemoval | None:
    wanted, strength = provenance.switch(_FIELD), provenance.from_spec("preprocess.ring_strength")
    is_sparse, (rows, columns) = scanner.view_count < _FEWEST_VIEWS, chain.readout.binned_shape
    wanted = True if wanted is None and strength else wanted
    if wanted is False or (not wanted and (is_sparse or columns < 32)):
        return None
    center = None if provenance.is_first_release else scanner.circle.center_px
    removal = RingRemoval(chain.line_integrals, scanner.angles_deg, (rows, columns), center, strength or 1)
    if wanted:
        if is_sparse:
            provenance.warn("rings", "with so few views, this also removes parts of the object", _FIELD)
        return removal
    clear, views = [], np.arange(0, scanner.view_count, scanner.view_count // 16)
    for row in np.unique(((np.arange(_ROWS) + 0.5) / _ROWS * rows).astype(int)):
        stripes, doubt = removal.measure(row, row + 1, only_sure=True)
        rays = chain.line_integrals(views, row, row + 1)[:, 0] - stripes
        least = max(_OVER_NOISE * noise_level(rays), _OVER_OBJECT * float(np.ptp(rays)))
        clear.append((np.abs(stripes) > np.maximum(_CLEAR * doubt, least)).mean())
    # One stripe makes a ring, but the edge of a holder may pass for one or two.
    if np.median(clear) * columns < 3:
        return None
    provenance.repaired(
        _FIELD, "rings", f"{np.mean(clear):.0%} of the pixels leave clear stripes, which are removed"
    )
    return removal
