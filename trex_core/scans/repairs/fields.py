"""Averages flats or darks without their faulty frames and zingers, and finds flats that drift."""

from collections.abc import Iterator

import numpy as np

from trex_core.io.frames import Frames
from trex_core.preprocess.flat_field import Drift

_THUMBNAIL_ROWS, _THUMBNAIL_BLOCK = 16, 4
_FAULTY_DISTANCES = 4  # a faulty frame is this many times as far from the typical one as the others are
_ZINGER_SIGMAS, _MOST_HITS = 8, 3
_LEAST_DRIFT = 0.005


def sound_frames(stacks: list[Frames], is_flat: bool, is_keyed: bool) -> list[Frames]:
    """Flats from different times are judged apart, since the beam may have moved between them."""
    if not (is_flat and is_keyed):
        return _sound_frames(stacks, is_flat)
    (stack,) = stacks
    runs = np.split(np.arange(len(stack)), np.flatnonzero(np.diff(stack.indices) > 1) + 1)
    if min(map(len, runs)) < 3:
        return _sound_frames(stacks, is_flat)
    kept = np.concatenate([_sound_frames([stack.take(run)], is_flat)[0].indices for run in runs])
    return [stack.take(np.flatnonzero(np.isin(stack.indices, kept)))]


def _sound_frames(stacks: list[Frames], is_flat: bool) -> list[Frames]:
    """A dark that is lit is too bright, and a flat that holds the sample or lacks the beam is too dark."""
    if sum(map(len, stacks)) < 3:
        return stacks
    thumbnails = np.concatenate([_thumbnails(stack) for stack in stacks])
    levels = np.quantile(thumbnails, np.linspace(0.05, 0.95, 19), axis=1).mean(axis=0)
    ranked = np.argsort(-levels if is_flat else levels, kind="stable")
    trusted = ranked[: (len(ranked) + 1) // 2]
    typical = np.median(thumbnails[trusted], axis=0)
    if is_flat:
        # A beam that is merely weaker leaves a flat sound; a shadow in it does not.
        lit = typical > 0.1 * np.quantile(typical, 0.9)
        if not lit.any():
            return stacks
        ratios = thumbnails[:, lit] / typical[lit]
        low, high = np.quantile(ratios, [0.1, 0.9], axis=1)
        distances = 1 - low / np.maximum(high, 1e-9)
        # Below a fifth, it may be the beam's profile that has moved, which `drift` follows.
        faulty = (distances > max(_FAULTY_DISTANCES * np.median(distances[trusted]), 0.2)) | (high < 0.5)
        is_a_half = 2 * faulty.sum() == len(faulty) and np.count_nonzero(np.diff(faulty)) == 1
        if is_a_half and low.min() > 0.5:
            return stacks
    else:
        distances = np.quantile(thumbnails - typical, 0.75, axis=1)
        noise = np.median(np.abs(thumbnails[trusted] - typical)) + np.ptp(levels[trusted])
        faulty = distances > max(_FAULTY_DISTANCES * noise, 0.1 * abs(typical.mean()), 2)
    kept = np.split(~faulty, np.cumsum([len(stack) for stack in stacks])[:-1])
    return [
        stack.take(np.flatnonzero(own)) for stack, own in zip(stacks, kept, strict=True) if own.any()
    ] or stacks


def _thumbnails(stack: Frames) -> np.ndarray:
    """[frame, pixel], as medians of a few neighbours, which no zinger moves."""
    rows = slice(None, None, max(stack.rows // _THUMBNAIL_ROWS, 1))
    block = min(_THUMBNAIL_BLOCK, stack.columns)
    # Copied, or each thumbnail would keep its whole frame in memory.
    images = np.concatenate(
        [part.read()[:, rows, : stack.columns // block * block].copy() for _, part in stack.blocks()]
    )
    return np.median(np.nan_to_num(images, posinf=0, neginf=0).reshape(len(stack), -1, block), axis=2)


def _images(stacks: list[Frames]) -> Iterator[np.ndarray]:
    return (image for stack in stacks for _, block in stack.blocks() for image in block.read())


def average(stacks: list[Frames]) -> tuple[np.ndarray, float, int]:
    """The mean without zingers, its noise over its level, and the number of zingers."""
    count, shape = sum(map(len, stacks)), (stacks[0].rows, stacks[0].columns)
    total, squares = np.zeros(shape), np.zeros(shape)
    peaks = np.full((min(count // 3, _MOST_HITS), *shape), -np.inf, np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        for image in _images(stacks):
            total += image
            squares += np.square(image, dtype=np.float64)
            lower = image
            for peak in peaks:
                lower, peak[...] = np.minimum(peak, lower), np.maximum(peak, lower)
        if not len(peaks):
            return (total / count).astype(np.float32), np.inf, 0
        others = count - len(peaks)
        rest = (total - peaks.sum(axis=0, dtype=np.float64)) / others
        for peak in peaks:
            squares -= np.square(peak, dtype=np.float64)
        variance, level = np.maximum(squares / others - rest**2, 0), np.abs(rest) + 1e-30
        # A few frames say little of one pixel's noise, so none counts as quieter than is usual for its level.
        # Without its highest values, a sample has about a third of the variance.
        usual = 3 * np.nanmedian((variance / level)[::4])
        limit = rest + np.maximum(
            _ZINGER_SIGMAS * np.sqrt(np.maximum(variance, usual * level)), 0.02 * level + 1
        )
        struck = (peaks > limit) & (usual > 0)
        total -= np.where(struck, peaks, 0).sum(axis=0, dtype=np.float64)
        noise = float(np.sqrt(usual / count / np.nanmedian(level[::4])))
        return (total / (count - struck.sum(axis=0))).astype(np.float32), noise, int(struck.sum())


def drift(
    stacks: list[Frames], dark: np.ndarray, mean: np.ndarray, views: Frames
) -> tuple[Drift, float] | None:
    """How the open beam changes between groups of flats, and by what share, if it clearly does."""
    groups, positions = _groups(stacks, views)
    if len(groups) < 2:
        return None
    images, noises, _ = zip(*(average([group]) for group in groups), strict=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.array([(image - dark) / (mean - dark) for image in images], np.float32)
    ratios[~((ratios > 0.2) & (ratios < 5))] = 1
    change = float(np.quantile(np.ptp(ratios[:, ::4], axis=0), 0.75))
    # Second differences hold the noise of a group too small to measure its own, but not the beam's profile.
    noise = min(max(noises), float(np.median(np.abs(np.diff(ratios[:, ::4], 2)))) if views.columns > 2 else 1)
    if change < max(_LEAST_DRIFT, 6 * noise):
        return None
    if positions is None:
        positions = _order_by_the_views(ratios, dark, mean, views)
    return None if positions is None else (Drift(positions, ratios), change)


def _groups(stacks: list[Frames], views: Frames) -> tuple[list[Frames], np.ndarray | None]:
    """And where each lies among the views, if the file says."""
    first = stacks[0]
    if first.variable is views.variable:
        runs = np.split(
            np.arange(len(first)), np.flatnonzero(np.diff(np.searchsorted(views.indices, first.indices))) + 1
        )
        # A run stands for the moment between the views beside it.
        places = [np.clip(first.indices[run].mean(), views.indices[0], views.indices[-1]) for run in runs]
        return [first.take(run) for run in runs], np.array(places)
    if len(stacks) == 1 and len(first) >= 4:
        return [first.take(slice(len(first) // 2)), first.take(slice(len(first) // 2, None))], None
    return stacks if len(stacks) == 2 else [], None


def _order_by_the_views(
    ratios: np.ndarray, dark: np.ndarray, mean: np.ndarray, views: Frames
) -> np.ndarray | None:
    """Which group came first, if the air at the sides of the first and the last view tells."""
    width = max(views.columns // 16, 1)
    sides = np.r_[:width, views.columns - width : views.columns]
    with np.errstate(invalid="ignore", divide="ignore"):
        first, last = ((views.take(np.array([0, -1])).read() - dark) / (mean - dark))[..., sides]
        seen, expected = first / last - 1, (ratios[0] / ratios[1] - 1)[:, sides]
        forward, backward, neither = (np.nanmedian(np.abs(seen - sign * expected)) for sign in (1, -1, 0))
    if not min(forward, backward) < 0.7 * neither:
        return None
    ends = views.indices[[0, -1]].astype(float)
    return ends if forward < backward else ends[::-1]
