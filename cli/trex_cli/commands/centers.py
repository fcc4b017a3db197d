"""`trex centers`."""

import math
from pathlib import Path

import click

from trex_cli import scan_options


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

    from trex_cli.sheets import sheet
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
        sheet(slices, [f"{center:g}" for center in centers], math.ceil(math.sqrt(count))).save(output, "PNG")
    else:
        writers.write_volume(slices, output, Spec())
    click.echo(f"{output}: center_px {', '.join(f'{center:g}' for center in centers)}")
