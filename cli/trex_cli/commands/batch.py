"""`trex batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trex_cli import scan_options

if TYPE_CHECKING:
    from trex_client import Client


@click.command("batch")
@click.argument("inputs", nargs=-1, type=click.Path(exists=True, path_type=Path), metavar="[INPUT]...")
@scan_options.spec
@click.option("--preset", metavar="NAME", help="One of yours, or the lab's.")
@click.option(
    "--lock",
    multiple=True,
    type=click.Choice(["weight", "hardening", "range"]),
    help="Let the first scan settle this for all; may be repeated.",
)
@click.option(
    "--scan", "scan_ids", multiple=True, metavar="ID", help="A scan on the server; may be repeated."
)
@click.option("--batch", "batch_id", metavar="ID", help="Pick up an earlier batch, in place of INPUT.")
@click.option("--name", help="What the dashboard calls it.")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Wait, and save the volumes and a table here.",
)
@click.option("--format", default="tiff", show_default=True, help="Of the volumes.")
@click.option("--url", help="The server.  [default: TREX_URL, or http://127.0.0.1:8000]")
def command(
    inputs: tuple[Path, ...],
    spec_path: Path | None,
    preset: str | None,
    lock: tuple[str, ...],
    scan_ids: tuple[str, ...],
    batch_id: str | None,
    name: str | None,
    output: Path | None,
    format: str,
    url: str | None,
) -> None:
    """Reconstruct all scans in some folders alike on a server, and print the batch's id.

    The token comes from TREX_TOKEN. The exit status is 1 if any scan was refused or failed.
    """
    from trex_client import Client
    from trex_core.io.writers.destination import check_format

    if bool(inputs or scan_ids) == bool(batch_id):
        raise click.UsageError("give INPUT or --scan, or else --batch")
    check_format(format)
    spec = scan_options.load_spec(spec_path).model_dump(mode="json", exclude_unset=True)
    if output:
        output.mkdir(parents=True, exist_ok=True)
    with Client(url) as client:
        preset_id = _preset_named(client, preset) if preset else None
        sent = client.upload_all(inputs) if inputs else {"scans": [], "refused": []}
        faults = [_say("error", one["name"], one["detail"]) for one in sent["refused"]]
        if members := [*(scan["id"] for scan in sent["scans"]), *scan_ids]:
            batch_id = client.submit_batch(members, spec, preset_id=preset_id, lock=lock, name=name)["id"]
        if batch_id:
            click.echo(batch_id)
        if batch_id and output:
            faults += _collect(client, batch_id, output, format)
    if faults:
        raise SystemExit(1)


def _preset_named(client: "Client", name: str) -> str:
    known = client.presets()
    found = [preset for preset in known if name in (preset["name"], preset["id"])]
    if len(found) != 1:
        listed = ", ".join(f"{one['name']} ({one['id']})" for one in found or known) or "none"
        raise click.ClickException(
            scan_options.printable(f"no single preset is named {name}; there is {listed}")
        )
    return found[0]["id"]


def _say(level: str, name: str, message: str) -> str:
    click.echo(scan_options.printable(f"{level}: {name}: {message}"), err=True)
    return name


def _collect(client: "Client", batch_id: str, folder: Path, format: str) -> list[str]:
    from tqdm import tqdm

    from trex_core.io.writers import FORMATS, file_stem

    with tqdm(unit="scan", disable=None, leave=False) as bar:

        def show(batch: dict[str, Any]) -> None:
            bar.total = len(batch["jobs"])
            bar.update(bar.total - batch["counts"]["queued"] - batch["counts"]["running"] - bar.n)

        jobs = client.wait_for_batch(batch_id, show)["jobs"]
    (folder / "batch.csv").write_text(client.batch_table(batch_id), "utf-8-sig", newline="")
    for job in jobs:
        for warning in job["warnings"]:
            _say("warning", job["name"], f"{warning['field'] or ''} {warning['message']}".strip())
        if job["state"] == "succeeded":
            name = file_stem(job["name"], job["method"], job["id"]) + FORMATS[format].suffix
            client.download(job["id"], folder / name, format)
    return [
        _say("error", job["name"], job["error"] or job["state"])
        for job in jobs
        if job["state"] != "succeeded"
    ]
