"""Finds the angle of laminography: the one at which a small reconstruction explains the views best."""

import math
from dataclasses import replace

import numpy as np

from trex_core.backends.devices import open_backend
from trex_core.errors import InputError
from trex_core.geometry import Geometry, paths
from trex_core.geometry.flips import Flips
from trex_core.geometry.route import LAMINO
from trex_core.methods.orders import Subsets
from trex_core.preprocess.chain import Chain
from trex_core.scans.calibration.trial import Trial
from trex_core.spec.provenance import Provenance

_VOXELS, _VIEWS, _SWEEPS = 40**3, 36, 3
_FIRST_TRIED = np.arange(-70.0, 71, 14)


def find_climb(chain: Chain, scanner: Geometry, flips: Flips, provenance: Provenance) -> float:
    if not scanner.is_3d:
        raise InputError("needs a scan with rows; remove it", LAMINO)
    views = np.unique(np.arange(_VIEWS) * scanner.view_count // _VIEWS)
    trial = Trial.volume_of(
        replace(chain, frames=chain.frames.take(views)), scanner.with_views(views), _VOXELS, keeps_views=True
    )
    width = trial.geometry.shape[-1]
    circle = trial.geometry.changed(shape=(width,) * 3, center_mm=(0, 0, 0))

    def misfit(climb_deg: float) -> float:
        geometry = Geometry(circle.grid, circle.detector, paths.tilted(circle.views, climb_deg or 0.5))
        with open_backend("cpu") as backend:
            projector = backend.projector(geometry)
        volume = np.ones(projector.volume_shape, np.float32)
        step, order = 0.7 / np.maximum(projector.forward(volume), 1), Subsets(circle.angles_deg).order(0)
        volume.fill(0)
        return [float(projector.sart_sweep(volume, trial.rays, order, step)) for _ in range(_SWEEPS)][-1]

    first = [misfit(climb) for climb in _FIRST_TRIED]
    climb = float(_FIRST_TRIED[np.argmin(first)])
    if min(first) > 0.7 * np.median(first):
        raise InputError(
            "cannot be found, as no angle explains the views better than others; give it", LAMINO
        )
    for reach in (7, 2.5):
        low, middle, high = (math.sqrt(misfit(climb + side * reach)) for side in (-1, 0, 1))
        climb += reach * float(np.clip((low - high) / max(2 * (low - 2 * middle + high), 1e-30), -1, 1))
    # The trial is of the images as stored.
    return provenance.record(
        LAMINO, round(-climb if flips.rows else climb, 1), "guess", "the views agree best there, to about 1°"
    )
