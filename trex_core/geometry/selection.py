"""The views, rows, columns and slices that a spec keeps."""

import numpy as np

from trex_core.errors import InputError
from trex_core.spec.base import Range
from trex_core.spec.provenance import Provenance

_SKIP = "preprocess.skip_views"


def span(chosen: Range | None, count: int, noun: str, field: str) -> range:
    """The indices that `chosen` keeps out of `count`."""
    if chosen is None:
        return range(count)
    stop = count if chosen.stop is None else chosen.stop
    if stop > count:
        raise InputError(f"is {stop}, but there are only {count} {noun}; lower it", f"{field}.stop")
    if chosen.start >= stop:
        raise InputError(f"is {chosen.start}, which leaves no {noun}; set it below {stop}", f"{field}.start")
    return range(chosen.start, stop)


def choose_views(count: int, provenance: Provenance) -> tuple[np.ndarray, np.ndarray]:
    """The views that are not skipped, and those of them that `views` selects."""
    skipped = provenance.from_spec(_SKIP) or []
    if max(skipped, default=0) >= count:
        raise InputError(f"names view {max(skipped)}, but the last is {count - 1}", _SKIP)
    kept = span(provenance.spec.views, count, "views", "views")[:: provenance.spec.views.step]
    chosen = np.setdiff1d(kept, skipped)
    if not len(chosen):
        raise InputError("leaves no view", _SKIP)
    return np.setdiff1d(np.arange(count), skipped), chosen
