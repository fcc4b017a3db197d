"""`trex inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from trex_cli import scan_options
from trex_cli.scan_options import brief, finding_line, printable

if TYPE_CHECKING:
    from trex_core.spec.report import Report


@click.command("inspect")
@scan_options.inputs
@scan_options.spec
@scan_options.memory
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(inputs: tuple[Path, ...], spec_path: Path | None, memory: str | None, as_json: bool) -> None:
    """Show what was read, what was guessed and what is missing.

    INPUT is a file, a folder or a zip. The exit status is 0 if the scan is ready or merely incomplete,
    and 1 if it has a fault.
    """
    import trex_core

    report = trex_core.inspect(list(inputs), scan_options.load_spec(spec_path), memory=memory)
    click.echo(report.model_dump_json(indent=2, exclude_none=True) if as_json else "\n".join(_lines(report)))
    if faults := [error for error in report.errors if error.code != "missing"]:
        # The report has the message, unless it is JSON.
        if as_json:
            raise trex_core.InputError(printable(faults[0].message), faults[0].field)
        raise SystemExit(1)


def _lines(report: "Report") -> list[str]:
    lines = []
    if report.shape:
        nouns = ["views", "rows", "columns"] if len(report.shape) == 3 else ["views", "columns"]
        lines.append(
            "scan:     " + " × ".join(f"{n} {noun}" for n, noun in zip(report.shape, nouns, strict=True))
        )
    if used := report.files_used:
        names = used if len(used) <= 6 else [*used[:3], "...", f"{used[-1]} ({len(used)} files)"]
        lines.append(printable(f"read:     {', '.join(names)}"))
    if report.files_ignored:
        lines.append(scan_options.left_out_line(report.files_ignored))
    rows = [(value.field, brief(value.value), value.source, value.detail) for value in report.values]
    if rows:
        widths = [max(len(row[column]) for row in rows) for column in range(3)]
        lines += ["", *(printable("  ".join(map(str.ljust, row, [*widths, 0]))).rstrip() for row in rows)]
    if report.findings:
        lines += ["", *map(finding_line, report.findings)]
    if estimate := report.estimate:
        from trex_core.spec.sizes import format_bytes

        scratch = f"{format_bytes(estimate.scratch_bytes)} of scratch disk, " * bool(estimate.scratch_bytes)
        lines += [
            "",
            f"expect: {format_bytes(estimate.memory_bytes)} of memory, {scratch}a result of "
            f"{format_bytes(estimate.result_bytes)}, and a time of about {_duration(estimate.seconds)}",
        ]
    return lines


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
