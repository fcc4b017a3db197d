"""Checks that each view holds an image."""

import numpy as np

from trex_core.errors import InputError
from trex_core.io.frames import Frames
from trex_core.preprocess.flat_field import MOST_BAD
from trex_core.spec.provenance import Provenance

_SKIP = "preprocess.skip_views"
_SHADOW_VIEWS = 12
_OPEN_FRAMES = 5  # the most in a row that stand out from the views around them
_WHOLLY_READ_PIXELS = 1 << 27
_SAMPLED_ROWS = 16
_WELL_LIT, _TORN = 50, 0.05  # counts at which a row cannot be dark by chance; more rows than can be filled


def view_means(frames: Frames) -> np.ndarray:
    """The mean of each view: NaN where too much of it is not finite, and 0 where it was only partly written.

    Of a large scan, rows from top to bottom are sampled, and each view that looks odd is read whole.
    Every value is checked again as it is reconstructed.
    """
    is_small = len(frames) * frames.rows * frames.columns <= _WHOLLY_READ_PIXELS
    step = 1 if is_small else max((frames.rows - 1) // _SAMPLED_ROWS, 1)
    rows = slice((frames.rows - 1) % step // 2, None, step)
    means, by_row = [], []
    for _, block in frames.blocks(rows):
        values = block.read(rows)
        means.append(_means(values))
        with np.errstate(invalid="ignore", over="ignore"):
            by_row.append(values.mean(axis=2))
    found, lines = np.concatenate(means), np.concatenate(by_row)
    for view in () if is_small else np.flatnonzero(~np.isfinite(found) | (found == 0)):
        found[view] = _means(frames.take(slice(view, view + 1)).read())[0]
    if frames.variable.dtype.kind == "u" and len(frames) > 8:
        is_lost = (lines == 0) & (np.median(lines, axis=0) > _WELL_LIT)
        found[is_lost.mean(axis=1) > _TORN] = 0
    return found


def _means(values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        means = values.mean(axis=(1, 2))
        for view in np.flatnonzero(~np.isfinite(means)):
            finite = np.isfinite(values[view])
            means[view] = values[view][finite].mean() if finite.mean() >= 1 - MOST_BAD else np.nan
    return np.where(np.abs(means) < 1e30, means, np.nan)


def check_finite(means: np.ndarray, numbers: np.ndarray) -> None:
    broken = np.isnan(means)
    if broken.all():
        raise InputError("the projections are NaN or infinite in every view; export them again")
    if broken.any():
        raise InputError(
            f"{_listed(numbers[broken])} NaN or infinite; mend the file, or list that here", _SKIP
        )


def blank_views(means: np.ndarray, are_counts: bool) -> np.ndarray:
    """Views that were taken without the beam, or never filled in."""
    typical = np.nanmedian(means)
    if not are_counts:
        return (means == 0) & (typical != 0)
    blank = means < 0.1 * typical
    # A plate that turns edge-on also darkens the views, but gradually.
    pairs = np.sort([means[:-1], means[1:]], axis=0)[:, blank[:-1] != blank[1:]]
    return blank & (4 * pairs[0] < pairs[1]).any()


def faulty_views(means: np.ndarray, are_counts: bool) -> np.ndarray:
    """Views that are blocked or dark, with the half-shaded ones beside them, and frames of the open beam."""
    if not are_counts or len(means) < 12:
        return np.zeros(len(means), bool)
    faulty = blank_views(means, True)
    for order in (slice(None), slice(None, None, -1)):
        marks, values = faulty[order], means[order]
        for view in np.flatnonzero(marks[:-1] & ~marks[1:]) + 1:
            # The shadow leaves within a few views, and far faster than the object's own changes.
            level = values[view : view + _SHADOW_VIEWS]
            rising = np.append(level[1:] > 1.05 * level[:-1], False)
            marks[view : view + int(np.argmin(rising))] = True
    sound = means[~faulty]
    usual_change = np.quantile(np.abs(np.diff(sound)), 0.8)
    reach = np.arange(-_OPEN_FRAMES, _OPEN_FRAMES + 1)
    around = np.median(
        np.pad(sound, _OPEN_FRAMES, "reflect")[np.arange(len(sound))[:, None] + reach + _OPEN_FRAMES], axis=1
    )
    faulty[~faulty] = sound - around > np.maximum(20 * usual_change, 0.1 * around)
    return faulty


def settle_skipped(
    means: np.ndarray, numbers: np.ndarray, are_counts: bool, provenance: Provenance
) -> np.ndarray:
    """Marks the views to leave out, if the spec does not say which."""
    if provenance.spec.preprocess.skip_views is not None or provenance.is_first_release:
        return np.zeros(len(means), bool)
    faulty = faulty_views(means, are_counts)
    if not 0 < faulty.mean() < 0.4:
        return np.zeros(len(means), bool)
    message = f"{_listed(numbers[faulty])} blocked, dark or without the object, and left out"
    provenance.repaired(_SKIP, "skipped_views", message, numbers[faulty].tolist())
    return faulty


def check_exposed(means: np.ndarray, numbers: np.ndarray, are_counts: bool, provenance: Provenance) -> None:
    if (blank := blank_views(means, are_counts)).any():
        if are_counts:
            raise InputError(f"{_listed(numbers[blank])} dark, as if the beam was off; list that here", _SKIP)
        provenance.warn(
            "blank_views", f"{_listed(numbers[blank])} all zeros; if so by mistake, list that here", _SKIP
        )


def check_ends(angles: np.ndarray, provenance: Provenance) -> None:
    """A stage that stands still at the start or the end, but not in between, was taking flats and darks."""
    still = np.abs(np.diff(angles)) < 1e-3
    if len(still) > 8 and still.mean() < 0.45 and (still[:2].all() or still[-2:].all()):
        message = "the first or last views share one angle; if they are flats or darks, list them here"
        provenance.warn("repeated_angles", message, _SKIP)


def _listed(views: np.ndarray) -> str:
    if len(views) == 1:
        return f"view {views[0]} is"
    more = f" and {len(views) - 12} more" if len(views) > 12 else ""
    return f"views {', '.join(map(str, views[:12]))}{more} are"
