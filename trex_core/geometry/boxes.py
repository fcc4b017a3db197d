"""Boxes of voxels, as a start and a stop for each axis. Unlike slices, they can be stored as JSON."""

import math
from collections.abc import Sequence

Span = tuple[int, int]
Box = tuple[Span, ...]


def whole_box(shape: Sequence[int]) -> Box:
    return tuple((0, size) for size in shape)


def box_shape(box: Box) -> tuple[int, ...]:
    return tuple(stop - start for start, stop in box)


def box_voxels(box: Box) -> int:
    return math.prod(box_shape(box))


def box_index(box: Box, within: Box | None = None) -> tuple[slice, ...]:
    """Where `box` lies in an array that holds `within`, or the whole grid."""
    corner = [start for start, _ in within] if within else [0] * len(box)
    return tuple(slice(start - at, stop - at) for (start, stop), at in zip(box, corner, strict=True))


def overlap(first: Box, second: Box) -> Box | None:
    shared = tuple((max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(first, second, strict=True))
    return shared if min(box_shape(shared)) > 0 else None


def hull(boxes: Sequence[Box]) -> Box:
    return tuple((min(a for a, _ in spans), max(b for _, b in spans)) for spans in zip(*boxes, strict=True))


def coarsened(box: Box, factor: int) -> Box:
    """The voxels that hold it, on a grid that is `factor` times as coarse."""
    return tuple((start // factor, -(-stop // factor)) for start, stop in box)


def dilated(box: Box, voxels: int, shape: Sequence[int]) -> Box:
    """Its faces are even, so that they are faces on a grid of half the resolution too."""
    return tuple(
        (max(start - voxels, 0) // 2 * 2, min((stop + voxels + 1) // 2 * 2, size))
        for (start, stop), size in zip(box, shape, strict=True)
    )
