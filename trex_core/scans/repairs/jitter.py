"""Finds each view's shift by projection matching: reconstruct, project, and move each view onto its like."""

from dataclasses import replace

import numpy as np

from trex_core.backends.layout import swap_rows_and_columns
from trex_core.geometry import Geometry
from trex_core.geometry.route import SHIFTS
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.shifts import ViewShifts, moved_back
from trex_core.scans.calibration.trial import Trial
from trex_core.spec.provenance import Provenance

_FIELD = "preprocess.align_views"
_VOXELS = 2**21
_BLURS = (4, 4, 3, 2, 2, 2, 1.5, 1.5, 1, 1, 1, 1, 1, 1)  # pixels; a blurred view finds its like from afar
_SMALLEST_SHIFT = 0.1  # pixels; below this, moving the views costs more sharpness than it gains
_UNIFORM = 0.005  # an object that changes less than this from row to row shows no shift up or down
_DAMPING = 0.005  # of the mean gradient's energy, so that a direction with no structure gets no shift


def undo_shifts(chain: Chain, shifts: np.ndarray) -> Chain:
    """By moving the images, for what cannot take them as part of the geometry."""
    return replace(chain, before_binning=[*chain.before_binning, ViewShifts(chain.frames.indices, shifts)])


def settle_jitter(
    chain: Chain,
    scanner: Geometry,
    known: np.ndarray | None,
    views: np.ndarray,
    count: int,
    provenance: Provenance,
) -> tuple[Chain, np.ndarray | None]:
    """The shifts of the whole scan's `count` views, of which `chain` has `views`."""
    if not provenance.from_spec(_FIELD) or provenance.source(SHIFTS) == "spec":
        return chain, known
    found = _find_shifts(chain if known is None else undo_shifts(chain, known[views]), scanner, provenance)
    if provenance.predates("0.3.0"):
        return chain.then(None if found is None else ViewShifts(chain.frames.indices, found)), known
    if found is None:
        return chain, known
    shifts = np.zeros((count, 2)) if known is None else known.copy()
    shifts[views] += found * (chain.readout.row_bin, chain.readout.column_bin)
    return chain, np.array(
        provenance.record(SHIFTS, shifts.round(3).tolist(), "guess", "found by matching the views")
    )


def _find_shifts(chain: Chain, scanner: Geometry, provenance: Provenance) -> np.ndarray | None:
    from scipy import ndimage

    trial = Trial.volume_of(chain, scanner, _VOXELS, keeps_views=True)
    rays = swap_rows_and_columns(trial.rays) if scanner.is_3d else trial.rays[:, None]
    shifts = np.zeros((len(rays), 2))
    smooth = ndimage.gaussian_filter(rays[:: 1 + len(rays) // 16], (0, 2, 2), mode="nearest")
    down, across = (np.square(np.diff(smooth, axis=axis)).sum() for axis in (1, 2))
    is_seen = np.array([down > _UNIFORM * across, True])
    for blur in _BLURS:
        moved = moved_back(rays, shifts)
        image = trial.image(swap_rows_and_columns(moved) if scanner.is_3d else moved[:, 0], smooth=False)
        model = trial.project(np.maximum(image, 0))
        model = swap_rows_and_columns(model) if scanner.is_3d else model[:, None]
        moved, model = (
            ndimage.gaussian_filter(views, (0, blur, blur), mode="nearest") for views in (moved, model)
        )
        shifts = _in_place(shifts + is_seen * _offsets(moved, model), scanner.angles_deg)
    binning = trial.geometry.circle.pixel_mm / scanner.circle.pixel_mm
    shifts *= [min(binning, scanner.rows or 1), binning]
    down, across = np.sqrt(np.mean(shifts**2, axis=0))
    is_worth_it = max(down, across) > _SMALLEST_SHIFT
    outcome = "which is undone" if is_worth_it else "which is too little to undo"
    provenance.info(
        "shifts", f"the views are off by {across:.2f} columns and {down:.2f} rows (RMS), {outcome}", _FIELD
    )
    return shifts if is_worth_it else None


def _offsets(views: np.ndarray, models: np.ndarray) -> np.ndarray:
    """To first order, view = model − shift·∇model (Lucas and Kanade, 1981)."""
    mean = (views + models) / 2
    down = np.gradient(mean, axis=1) if views.shape[1] > 1 else np.zeros_like(mean)
    # A cone's image lacks its top and bottom, so those rows of the model are wrong.
    rows = slice(views.shape[1] // 10, views.shape[1] - views.shape[1] // 10)
    slopes = np.stack([down, np.gradient(mean, axis=2)], axis=1)[:, :, rows].reshape(len(views), 2, -1)
    normal = (slopes @ slopes.transpose(0, 2, 1)).astype(float)
    normal += (_DAMPING * np.trace(normal.mean(axis=0)) + 1e-30) * np.eye(2)
    return np.linalg.solve(normal, slopes @ (models - views)[:, rows].reshape(len(views), -1, 1))[..., 0]


def _in_place(shifts: np.ndarray, angles_deg: np.ndarray) -> np.ndarray:
    """Without what would move the object as a whole, or the axis."""
    theta = np.deg2rad(angles_deg)
    rigid = np.stack([np.ones_like(theta), np.cos(theta), np.sin(theta)], axis=1)
    across = shifts[:, 1] - rigid @ np.linalg.lstsq(rigid, shifts[:, 1])[0]
    return np.stack([shifts[:, 0] - shifts[:, 0].mean(), across], axis=1)
