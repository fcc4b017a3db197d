"""`trex detectability`."""

from pathlib import Path
from typing import Any

import click

from trex_cli import questions


@click.command("detectability")
@questions.options
@click.option(
    "--contrast", type=float, multiple=True, help="1 is an empty pore. Repeat it.  [default: 1, 0.5, 0.2]"
)
def command(
    contrast: tuple[float, ...], slice: int | None, as_json: bool, output: Path | None, **scan: Any
) -> None:
    """Find the smallest pore that the image shows.

    Test pores are added to the projections, and a few slices are reconstructed again. To test a volume that
    you have, give the spec that was saved beside it.
    """
    from trex_cli.sheets import sheet
    from trex_core.pipeline.analyses.asking import parse_question
    from trex_core.spec.analyses import CONTRASTS, PoreQuestion

    question = parse_question(PoreQuestion, contrasts=list(contrast or CONTRASTS), slice=slice)
    found = questions.ask(question, output=output, **scan)
    if output:
        labels = ["as it is", *(f"{share:.0%} contrast" for share in question.contrasts)]
        sheet(found.images, labels, len(labels), 0).save(output, "PNG")
    click.echo(found.answer.model_dump_json(indent=2) if as_json else found.answer.summary)
