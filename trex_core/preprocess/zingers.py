"""Fills the bright specks that stray photons leave when they hit the sensor itself."""

from dataclasses import dataclass

import numpy as np

from trex_core.preprocess.step import Step

_REACH = 2  # so that a speck of two by two pixels is not its own neighbour
# A pore, a crack or a phase fringe is brighter than its surroundings too, but not by this much on all sides.
_LEAST_EXCESS, _SIGMAS = 0.15, 7


@dataclass
class ZingerRemoval(Step):
    variance: float
    """Of the open beam's transmission."""
    domain, halo_rows = "transmission", _REACH

    def find(self, values: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The zingers' indices, and what should be there."""
        _, height, width = values.shape
        padded = np.pad(values, [(0, 0), (0, 0), (_REACH, _REACH)], "reflect")
        beside = np.maximum(padded[..., : -2 * _REACH], padded[..., 2 * _REACH :])
        beside *= np.float32(1 + _LEAST_EXCESS)
        beside += np.float32(_SIGMAS**2 * self.variance / 4)
        view, row, column = np.nonzero(values > beside)
        steps = [(0, -_REACH), (0, _REACH), *[(-_REACH, 0), (_REACH, 0)] * (height > 2 * _REACH)]
        around = np.array(
            [values[view, _inside(row, down, height), _inside(column, on, width)] for down, on in steps]
        )
        # In a cluster of hits, one neighbour may be a zinger itself.
        level = np.maximum(np.sort(around, axis=0)[-2 if len(steps) > 2 else -1], 0)
        if len(steps) > 2:
            level = np.maximum(level, around[2:].min(axis=0))
        struck = values[view, row, column] > level * (1 + _LEAST_EXCESS) + _SIGMAS * np.sqrt(
            self.variance * level
        )
        return (view[struck], row[struck], column[struck]), np.median(around[:, struck], axis=0)

    def apply(self, values: np.ndarray, views: np.ndarray, rows: slice) -> np.ndarray:
        places, fill = self.find(values)
        values[places] = fill
        return values

    def source_rows(self, rows: slice, count: int) -> slice:
        """Never so few that `find` would take them for a detector without rows."""
        halo = super().source_rows(rows, count)
        least = min(2 * _REACH + 1, count)
        return slice(min(halo.start, count - least), max(halo.stop, least))


def _inside(indices: np.ndarray, step: int, count: int) -> np.ndarray:
    moved = indices + step
    return np.where((moved < 0) | (moved >= count), indices - step, moved).clip(0, count - 1)
