"""What the commands that open a scan share: their arguments, and how they show a report."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from trex_core.spec import Spec
    from trex_core.spec.report import Finding, Report

inputs = click.argument(
    "inputs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="INPUT..."
)
spec = click.option(
    "--spec",
    "spec_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="JSON settings. They override what the scan's files say.",
)
memory = click.option(
    "--memory", metavar="SIZE", help="The most memory to use, such as 16GB. Left out: what is free."
)
format = click.option(
    "--format",
    metavar="NAME",
    help="If the output's suffix does not say: tiff16, tiff8, tiff-series, tiff16-series or tiff8-series.",
)
grey_range = click.option(
    "--range",
    "grey_range",
    nargs=2,
    type=float,
    metavar="LOW HIGH",
    help="Black and white, in 8 and 16 bits.",
)
water = click.option(
    "--water", type=float, metavar="PER_MM", help="Water's attenuation, to write Hounsfield units."
)
device = click.option("--device", default="auto", show_default=True, help="auto, cpu, cuda or cuda:N.")


def load_spec(path: Path | None) -> "Spec":
    from trex_core.io.text import read_spec
    from trex_core.spec import Spec

    return read_spec(path) if path else Spec()


def brief(value: Any) -> str:
    """A value on a few characters, even if it is a long list of angles."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {brief(item)}" for key, item in value.items())
    if isinstance(value, list):
        if len(value) > 4:
            return f"[{brief(value[0])}, {brief(value[1])}, ... {brief(value[-1])}] ({len(value)})"
        return f"[{', '.join(map(brief, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """Names come from files, and must not be able to steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def finding_line(finding: "Finding") -> str:
    label = "missing" if finding.code == "missing" else "note" if finding.level == "info" else finding.level
    colour = {"error": "red", "warning": "yellow"}.get(finding.level)
    field = f"{finding.field}: " if finding.field else ""
    return f"{click.style(label, fg=colour)}: {printable(field + finding.message)}"


def show_doubts(report: "Report") -> None:
    """Each guess and finding, and the files that were left out, on stderr."""
    if report.files_ignored:
        click.echo(left_out_line(report.files_ignored), err=True)
    for value in report.values:
        if value.source == "guess":
            click.echo(printable(f"guess: {value.field} = {brief(value.value)} ({value.detail})"), err=True)
    for finding in report.findings:
        click.echo(finding_line(finding), err=True)


def left_out_line(names: list[str]) -> str:
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return printable(f"left out: {', '.join(names[:20])}{more}")


def protect(given: "list[Path | None]", output: Path) -> None:
    """Refuse an output that is one of the inputs."""
    if output.exists() and any(path and path.exists() and path.samefile(output) for path in given):
        raise click.ClickException(f"{output} is also an input, and would be lost; choose another name")
