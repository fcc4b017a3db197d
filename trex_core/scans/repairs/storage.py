"""Whole numbers that do not mean what they say."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trex_core.io.frames import Frames
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.spec.provenance import Provenance

_UNSIGNED = "input.unsigned"
_SAMPLED_VIEWS = 4


@dataclass(frozen=True)
class _Converted:
    array: LazyArray
    convert: Callable[[np.ndarray], np.ndarray]

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.convert(np.asarray(self.array.array[index]))


def reinterpret(raw: RawScan, views: Frames, provenance: Provenance) -> LazyArray:
    """The projections' array as it is meant. The flats and darks of `raw` are changed alike."""
    data, convert = views.variable, None
    sample = views.spread(_SAMPLED_VIEWS)
    wanted = provenance.switch(_UNSIGNED)
    if data.dtype.kind == "i" and data.dtype.itemsize <= 2 and wanted is not False:
        span = 2.0 ** (8 * data.dtype.itemsize)
        if wanted or _wraps(sample.read(), span) or any(map(_is_mostly_negative, raw.flats)):
            provenance.repaired(_UNSIGNED, "unsigned", "the counts wrap round, so they are read as unsigned")
            convert = _as_unsigned
    elif not provenance.is_first_release and _holds_marks(sample):
        provenance.info("marked_pixels", "pixels that hold the largest integer are taken as gaps")
        convert = _without_marks
    if convert is None:
        return data

    def converted(array: LazyArray) -> LazyArray:
        return (
            replace(array, opener=lambda: _Converted(array, convert)) if array.dtype == data.dtype else array
        )

    raw.flats, raw.darks = (list(map(converted, arrays)) for arrays in (raw.flats, raw.darks))
    return converted(data)


def _holds_marks(sample: Frames) -> bool:
    """No detector counts to the end of 32 bits, so there is nothing to ask."""
    kind = sample.variable.dtype
    return kind.kind in "iu" and kind.itemsize >= 4 and sample.read().max() >= np.float32(np.iinfo(kind).max)


def _wraps(values: np.ndarray, span: float) -> bool:
    """Whether the images are much smoother as unsigned."""
    if values.min() >= 0:
        return False
    signed, unsigned = (np.square(np.diff(v), dtype=np.float64).mean() for v in (values, values % span))
    return bool(unsigned < 0.25 * signed)


def _is_mostly_negative(flat: LazyArray) -> bool:
    first = tuple(slice(min(length, 64)) for length in flat.shape)
    return flat.dtype.kind == "i" and not flat.problem and bool(np.median(flat.array[first]) < -100)


def _as_unsigned(values: np.ndarray) -> np.ndarray:
    return values.astype(f"u{values.dtype.itemsize}")


def _without_marks(values: np.ndarray) -> np.ndarray:
    """Dectris marks a gap with the largest value, and a defect with the one below it."""
    return np.where(values >= np.iinfo(values.dtype).max - 1, np.float32(np.nan), values.astype(np.float32))
