"""Settles which axis of the array is the views, which the rows and which the columns."""

from collections.abc import Sequence

import numpy as np

from trex_core.errors import InputError
from trex_core.io.frames import ORDER, Frames
from trex_core.io.lazy_array import LazyArray
from trex_core.io.raw_scan import RawScan
from trex_core.spec.geometry import AngleSteps
from trex_core.spec.provenance import Provenance

_FIELD = "input.axes"
_PATHS = [
    f"geometry.{name}" for name in ("helix_mm_per_turn", "lamino_deg", "heights_mm", "vectors_mm", "matrices")
]
_LARGEST_FRAME = 1 << 28
_MOST_VIEWS = 1 << 20


def arranged(variable: LazyArray, axes: Sequence[str]) -> Frames | None:
    """`variable` with these axes, once spare axes of length 1 are dropped. None if it has too many or few."""
    ones = [index for index, length in enumerate(variable.shape) if length == 1]
    spare = len(variable.shape) - len(axes)
    if not 0 <= spare <= len(ones):
        return None
    names = iter(axes)
    return Frames(variable, [None if i in ones[:spare] else next(names) for i in range(len(variable.shape))])


def settle_axes(raw: RawScan, listed: int | None, provenance: Provenance) -> tuple[Frames, list[str]]:
    """`listed` is how many angles there are, if they come as a list."""
    data = raw.data
    assert data is not None
    plain = _plain_frames(data)
    default = list(ORDER) if plain.has_rows else ["view", "column"]
    axes = provenance.from_spec_or_file(_FIELD)
    if axes is None:
        found, evidence, sure = _guess(plain, default, listed, provenance)
        axes = provenance.record(_FIELD, found, "default" if found == default else "guess", evidence)
        if not sure:
            provenance.warn(
                "axes", f"the axes are taken to be {axes}, but {evidence}; set this to be sure", _FIELD
            )
    elif provenance.source(_FIELD) == "spec" and len(axes) == len(default):
        found, evidence, _ = _guess(plain, list(axes), listed, provenance)
        if found != list(axes):
            provenance.warn("axes", f"is {list(axes)}, but looks like {found}: {evidence}", _FIELD)
    frames = arranged(data, axes)
    if frames is None:
        raise InputError(f"names {len(axes)} axes, but {data.label} has the shape {list(data.shape)}", _FIELD)
    if frames.columns < 2:
        raise InputError(f"{data.label} has the shape {list(data.shape)}, which leaves one column", _FIELD)
    return frames, list(axes)


def _plain_frames(data: LazyArray) -> Frames:
    shape = list(data.shape)
    if not data.is_numeric:
        raise InputError(f"{data.label} holds {data.dtype} values, but projections are real numbers")
    frames = arranged(data, ORDER) or arranged(data, ["view", "column"])
    if frames is None or 0 in shape or not data.long_axes:
        raise InputError(f"{data.label} has the shape {shape}; give [view, row, column] or [view, column]")
    if frames.rows * frames.columns > _LARGEST_FRAME or len(frames) > _MOST_VIEWS:
        raise InputError(f"{data.label} declares the shape {shape}, which is larger than any scan")
    return frames


def _guess(
    plain: Frames, usual: list[str], listed: int | None, provenance: Provenance
) -> tuple[list[str], str, bool]:
    """The axes, the evidence for leaving `usual` or for doubting it, and whether that is conclusive."""
    lengths = [len(plain), plain.rows, plain.columns] if plain.has_rows else [len(plain), plain.columns]
    if lengths[1:] != [1, 1] and plain.has_rows and lengths[2] == 1 and usual == list(ORDER):
        return ["view", "column", "row"], "the last axis has length 1", True
    # On other paths matter does not stay in its row, or even in view, so only the angles' count is evidence.
    is_off_circle = any(
        provenance.facts.get(f) or getattr(provenance.spec.geometry, f.partition(".")[2]) for f in _PATHS
    )
    if is_off_circle and listed in (None, lengths[usual.index("view")]):
        return usual, "", True
    sample = _sample(plain)
    view = usual.index("view")
    axis, evidence, sure = _view_axis(sample, lengths, view, listed, provenance)
    axes = usual
    if axis != view:
        axes = ["row", "column"][-(len(lengths) - 1) :]
        axes.insert(axis, "view")
    if (
        len(axes) == 3
        and not is_off_circle
        and _turns_about_rows(sample.transpose([axes.index(name) for name in ORDER]))
    ):
        axes = [{"row": "column", "column": "row"}.get(name, name) for name in axes]
        evidence = ", and ".join(filter(None, [evidence, "the object turns about the other image axis"]))
    return axes, evidence, sure


def _view_axis(
    sample: np.ndarray, lengths: list[int], usual: int, listed: int | None, provenance: Provenance
) -> tuple[int, str, bool]:
    """Every view sees the whole object. So along the views the picture changes, but its total does not."""
    axes, scale = range(sample.ndim), sample.std() or 1
    change = [sample.mean(axis=tuple(a for a in axes if a != axis)).std() / scale for axis in axes]
    motion = [(sample - sample.mean(axis=axis, keepdims=True)).std() / scale + 1e-3 for axis in axes]
    leak = np.divide(change, motion)
    fits = [_fits(length, listed, provenance) for length in lengths]
    rivals = [axis for axis in axes if axis != usual and lengths[axis] > 3 and fits[axis] >= fits[usual]]
    if not rivals:
        return usual, "", True
    rival = min(rivals, key=lambda axis: (not fits[axis], leak[axis]))
    if fits[rival] > fits[usual]:
        evidence = f"the angles fit axis {rival}, of length {lengths[rival]}"
        steady = change[rival] < 2 * change[usual] + 0.05
        if (listed and steady) or (steady and leak[usual] > max(0.15, 3 * leak[rival])):
            return rival, evidence, True
        if steady and not listed:
            return usual, evidence, False
    elif change[usual] > max(0.35, 4 * change[rival]) and (fits[rival] or (not listed and len(axes) == 2)):
        return rival, f"the total of a view is steady only along axis {rival}", True
    return usual, "", True


def _sample(plain: Frames) -> np.ndarray:
    rows, columns = (slice(n // 96, None, max(1, n // 48)) for n in (plain.rows, plain.columns))
    frames = plain.spread(16 if plain.rows * plain.columns > 1 << 20 else 48)
    sample = frames.read(rows, columns).astype(np.float64)
    finite = np.isfinite(sample)
    if finite.any():
        sample[~finite] = np.median(sample[finite])
        sample = sample.clip(*np.percentile(sample, [0.2, 99.8]))
    return np.nan_to_num(sample if plain.has_rows else sample[:, 0], posinf=0, neginf=0)


def _fits(length: int, listed: int | None, provenance: Provenance) -> bool:
    """Whether that many views match the list of angles, or make a half or whole turn of the steps."""
    steps = provenance.spec.geometry.angles_deg
    if isinstance(steps, AngleSteps):
        spans = abs(steps.step) * np.array([[length], [length - 1]])
        return bool((np.abs(spans - [180, 360]) < 0.3 * abs(steps.step)).any())
    return length == listed


def _turns_about_rows(sample: np.ndarray) -> bool:
    """Matter stays in its row as it turns, but moves between columns. Is it the other way round here?"""
    if min(sample.shape) < 8:
        return False
    moving = sample - sample.mean(axis=0)
    moving -= moving.mean(axis=(1, 2), keepdims=True)
    in_rows, in_columns = moving.mean(axis=2).std(), moving.mean(axis=1).std()
    return bool(in_rows > 4 * in_columns and in_rows > 0.02 * sample.std())
