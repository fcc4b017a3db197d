"""Fills bad pixels from their neighbours."""

import numpy as np


def runs(bad: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each bad pixel its flat index, and those of the nearest good pixels in its row on either side.

    Where one side has none, both are the other side's. No row may be wholly bad.
    """
    width = bad.shape[-1]
    places = np.flatnonzero(bad)
    starts = (np.diff(places, prepend=-2) != 1) | (places % width == 0)
    run = np.cumsum(starts) - 1
    first, last = places[starts][run], places[np.roll(starts, -1)][run]
    left = np.where(first % width == 0, last + 1, first - 1)
    return places, left, np.where(last % width == width - 1, left, last + 1)


def fill_along_rows(values: np.ndarray, bad: np.ndarray) -> None:
    """Interpolate in place. `values` is C-contiguous."""
    places, left, right = runs(bad)
    flat = values.reshape(-1)
    share = ((places - left) / np.maximum(right - left, 1)).astype(np.float32)
    flat[places] = flat[left] + share * (flat[right] - flat[left])


def nearest_good_rows(bad: np.ndarray) -> np.ndarray:
    """For each row of an image, the nearest one that is not wholly bad."""
    indices = np.flatnonzero(~bad.all(axis=1))
    return indices[np.rint(np.interp(np.arange(len(bad)), indices, np.arange(len(indices)))).astype(int)]


def filled_image(image: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """A copy of [row, column] in which a wholly bad row repeats the nearest other."""
    rows = nearest_good_rows(bad)
    image = image[rows]
    fill_along_rows(image, bad[rows])
    return image


def short_dropouts(dark: np.ndarray, values: np.ndarray, lit: float) -> np.ndarray:
    """Those of the `dark` pixels that lie in runs of at most three between values above `lit`."""
    candidates = dark & ~dark.all(axis=-1, keepdims=True)
    places, left, right = runs(candidates)
    flat = values.reshape(-1)
    short = (np.abs(right - left) <= 4) & (np.abs(places - left) <= 3)
    candidates.reshape(-1)[places] = short & (np.minimum(flat[left], flat[right]) > lit)
    return candidates
