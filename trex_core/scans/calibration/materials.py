"""Sorts an image's voxels into air and a few materials."""

import numpy as np

_MOST_MATERIALS = 3
_DISTINCT = 1.45  # closer levels are one material: hardening alone moves a level by a third
_METAL_OVER_REST, _METAL_SHARE = 3, 0.25


def material_levels(values: np.ndarray) -> np.ndarray:
    """Air's 0, and then the materials' in rising order, by k-means."""
    values = values[:: 1 + len(values) // 50_000]
    solid = values[values > 0.15 * np.quantile(values, 0.9)]
    if not len(solid) or solid.max() <= 0:
        return np.zeros(1)
    levels = np.unique([0, *np.quantile(solid, [0.25, 0.75, 0.99][:_MOST_MATERIALS])])
    while True:
        for _ in range(12):
            labels = labelled(values, levels)
            counts = np.bincount(labels, minlength=len(levels))
            levels = np.append(
                0, (np.bincount(labels, values, len(levels)) / np.maximum(counts, 1))[1:][counts[1:] > 0]
            )
        ratios = levels[2:] / levels[1:-1]
        if not len(ratios) or ratios.min() > _DISTINCT:
            return levels
        levels = np.delete(levels, 1 + np.argmin(ratios))


def labelled(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values)


def interiors(labels: np.ndarray, margin: int) -> np.ndarray:
    """The voxels that are further than `margin` from any other material."""
    from scipy import ndimage

    size = 2 * margin + 1
    return ndimage.minimum_filter(labels, size) == ndimage.maximum_filter(labels, size)


def metal_threshold(values: np.ndarray) -> float | None:
    """Half the level of a material that is rare, and far denser than the rest; None if there is none."""
    solid = values[values > 0.15 * np.quantile(values, 0.9)]
    if len(solid) < 50:
        return None
    usual, peak = float(np.median(solid)), float(solid.max())
    threshold = max((usual + peak) / 2 * 0.7, _METAL_OVER_REST * usual * 0.8)
    is_metal = peak > _METAL_OVER_REST * 1.5 * usual and (solid > threshold).mean() < _METAL_SHARE
    return threshold if is_metal else None
