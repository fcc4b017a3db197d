"""`trex centers`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trex_cli import scan_options

if TYPE_CHECKING:
    import numpy as np


@click.command("centers")
@scan_options.inputs
@scan_options.spec
@click.option("--around", type=float, help="The middle centre to try.  [default: the one that is found]")
@click.option(
    "--step", type=click.FloatRange(0, min_open=True), default=1.0, show_default=True, help="In columns."
)
@click.option("--count", type=click.IntRange(1, 101), default=9, show_default=True, help="How many centres.")
@click.option("--row", type=int, help="The detector row whose slice is shown.  [default: the middle]")
@scan_options.device
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A .png for a labelled sheet, or a .tif or .npy for a stack to leaf through.",
)
def command(
    inputs: tuple[Path, ...],
    spec_path: Path | None,
    around: float | None,
    step: float,
    count: int,
    row: int | None,
    device: str,
    output: Path,
) -> None:
    """Reconstruct one slice at a range of rotation centres.

    Choose the sharpest, and set its number as geometry.center_px.
    """
    import numpy as np

    from trex_core import Spec
    from trex_core.io import writers
    from trex_core.pipeline.center_sweep import CenterSweep

    is_sheet = output.suffix.lower() == ".png"
    writers.check_destination(output, "npy" if is_sheet else None)
    scan_options.protect([*inputs, spec_path], output)
    trials = CenterSweep(list(inputs), scan_options.load_spec(spec_path), row=row)
    scan_options.show_doubts(trials.report)
    middle = trials.center_px if around is None else around
    centers = [middle + step * (index - (count - 1) / 2) for index in range(count)]
    slices = np.stack(list(trials.slices(centers, device)))
    if is_sheet:
        _write_sheet(slices, centers, output)
    else:
        writers.write_volume(slices, output, Spec())
    click.echo(f"{output}: center_px {', '.join(f'{center:g}' for center in centers)}")


def _write_sheet(slices: "np.ndarray", centers: list[float], path: Path) -> None:
    import numpy as np
    from PIL import Image, ImageDraw

    low, high = np.percentile(slices[:, ::2, ::2], [0.5, 99.8])
    across = math.ceil(math.sqrt(len(slices)))
    zoom = math.ceil(256 / slices.shape[2])
    height, width = slices.shape[1] * zoom, slices.shape[2] * zoom
    sheet = Image.new("L", (across * width, math.ceil(len(slices) / across) * height))
    for index, (image, center) in enumerate(zip(slices, centers, strict=True)):
        grey = ((image - low) / ((high - low) or 1) * 255).clip(0, 255).astype(np.uint8)
        tile = Image.fromarray(grey).resize((width, height))
        ImageDraw.Draw(tile).text(
            (6, 4), f"{center:g}", 255, font_size=width // 16, stroke_width=2, stroke_fill=0
        )
        sheet.paste(tile, (index % across * width, index // across * height))
    sheet.save(path, "PNG")
