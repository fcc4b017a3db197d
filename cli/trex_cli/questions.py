"""What `trex detectability` and `trex study` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trex_cli import scan_options
from trex_cli.progress import progress_bar

if TYPE_CHECKING:
    from trex_core.pipeline.analyses.asking import Analysis, AnyQuestion


def options(command: Callable[..., None]) -> Callable[..., None]:
    picture = click.Path(path_type=Path)
    for option in (
        click.option(
            "-o", "--output", type=picture, metavar="FILE", help="A .png for the images, side by side."
        ),
        click.option("--json", "as_json", is_flag=True, help="Print all figures as JSON."),
        scan_options.memory,
        scan_options.device,
        click.option("--slice", type=click.IntRange(0), help="The slice to test.  [default: the middle]"),
        scan_options.spec,
        scan_options.inputs,
    ):
        command = option(command)
    return command


def ask(
    question: "AnyQuestion",
    inputs: tuple[Path, ...],
    spec_path: Path | None,
    device: str,
    memory: str | None,
    output: Path | None,
) -> "Analysis[Any]":
    from trex_core.io import writers
    from trex_core.pipeline.analyses.asking import answer
    from trex_core.scans import open_scan

    if output:
        if output.suffix.lower() != ".png":
            raise click.ClickException(f"the images are one picture; end {output.name} with .png")
        writers.check_destination(output, "npy")
        scan_options.protect([*inputs, spec_path], output)
    scan = open_scan(list(inputs), scan_options.load_spec(spec_path))
    scan_options.show_doubts(scan.report)
    with progress_bar() as show:
        return answer(scan, question, device, memory, show)
