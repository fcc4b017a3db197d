"""`trex study`."""

from pathlib import Path
from typing import Any

import click

from trex_cli import questions


@click.command("study")
@questions.options
@click.option("--snr-db", type=float, help="The quality to reach.  [default: within 1 dB of half the views]")
@click.option("--pore-mm", type=float, help="The smallest empty pore that must be shown.")
def command(
    snr_db: float | None,
    pore_mm: float | None,
    slice: int | None,
    as_json: bool,
    output: Path | None,
    **scan: Any,
) -> None:
    """Find how few views would do, from one dense scan.

    A few slices are reconstructed from a half, a quarter and so on of the views, automatically and by FBP.
    """
    from trex_cli.sheets import sheet, with_curves
    from trex_core.pipeline.analyses.asking import parse_question
    from trex_core.spec.analyses import ViewsQuestion

    question = parse_question(ViewsQuestion, snr_db=snr_db, pore_mm=pore_mm, slice=slice)
    found = questions.ask(question, output=output, **scan)
    trials = found.answer.trials
    if output:
        picture = sheet(found.images, [f"{t.method}, {t.views} views" for t in trials], len(trials) // 2, 0)
        curves = {name: [t.snr_db for t in trials if t.method == name] for name in found.answer.fewest_views}
        with_curves(picture, curves, "dB").save(output, "PNG")
    if as_json:
        click.echo(found.answer.model_dump_json(indent=2))
        return
    for trial in trials:
        pores = (
            "" if not pore_mm else f", pores from {trial.pore_mm:g}" if trial.pore_mm else ", no pores shown"
        )
        click.echo(f"{trial.method:>4}, {trial.views:4} views: {trial.snr_db:4.1f} dB{pores}")
    click.echo(found.answer.summary)
