"""Several slices side by side in one picture."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

_TILE = 256  # a smaller slice is enlarged to this, so that its label is legible


def sheet(
    slices: np.ndarray, labels: Sequence[str], across: int, window_of: Any = slice(None)
) -> Image.Image:
    """All in the grey range of `slices[window_of]`."""
    low, high = np.percentile(slices[window_of][..., ::2, ::2], [0.5, 99.8])
    zoom = math.ceil(_TILE / slices.shape[2])
    height, width = slices.shape[1] * zoom, slices.shape[2] * zoom
    picture = Image.new("L", (across * width, math.ceil(len(slices) / across) * height))
    for index, (image, label) in enumerate(zip(slices, labels, strict=True)):
        grey = ((image - low) / ((high - low) or 1) * 255).clip(0, 255).astype(np.uint8)
        tile = Image.fromarray(grey).resize((width, height))
        ImageDraw.Draw(tile).text((6, 4), label, 255, font_size=width // 16, stroke_width=2, stroke_fill=0)
        picture.paste(tile, (index % across * width, index // across * height))
    return picture


def with_curves(picture: Image.Image, curves: dict[str, list[float]], unit: str) -> Image.Image:
    """Adds a chart underneath, with each point below its column of the sheet."""
    count, values = len(next(iter(curves.values()))), np.array(list(curves.values()))
    width = picture.width // count
    height, size = width * 3 // 4, width // 16
    whole = Image.new("RGB", (picture.width, picture.height + height), "white")
    whole.paste(picture)
    draw = ImageDraw.Draw(whole)
    heights = picture.height + height * (0.85 - 0.7 * (values - values.min()) / (np.ptp(values) or 1))
    for (name, curve), ys, colour in zip(curves.items(), heights, ("#0a7268", "#b85c00"), strict=True):
        points = [((column + 0.5) * width, y) for column, y in enumerate(ys)]
        draw.line(points, colour, max(size // 8, 1))
        draw.text((6, ys[0] - size / 2), name, colour, font_size=size)
        for (x, y), value in zip(points, curve, strict=True):
            draw.circle((x, y), size / 4, colour)
            draw.text((x + size / 2, y - 1.3 * size), f"{value:g} {unit}", colour, font_size=size)
    return whole
