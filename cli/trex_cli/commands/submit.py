from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trex_cli import scan_options

if TYPE_CHECKING:
    from trex_client import Client, Event


@click.command("submit")
@click.argument("inputs", nargs=-1, type=click.Path(exists=True, path_type=Path), metavar="[INPUT]...")
@scan_options.spec
@click.option(
    "--reference", type=click.Path(exists=True, dir_okay=False), help="The true volume, for the SNR."
)
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Wait, and save the volume here.")
@click.option("--url", help="The server.  [default: TREX_URL, or http://127.0.0.1:8000]")
@click.option("--name", help="What the dashboard calls it.")
@click.option("--scan", "scan_id", metavar="ID", help="Use a scan that is on the server, in place of INPUT.")
@click.option("--job", "job_id", metavar="ID", help="Pick up an earlier job, in place of INPUT.")
@scan_options.format
@scan_options.grey_range
@scan_options.water
def command(
    inputs: tuple[Path, ...],
    spec_path: Path | None,
    reference: str | None,
    output: Path | None,
    url: str | None,
    name: str | None,
    scan_id: str | None,
    job_id: str | None,
    format: str | None,
    grey_range: tuple[float, float] | None,
    water: float | None,
) -> None:
    """Reconstruct a scan on a server, and print the job's id.

    The token comes from TREX_TOKEN. An interrupted upload goes on when the command is repeated.
    """
    from trex_client import Client, ServiceError
    from trex_core.io.writers import check_destination

    if bool(inputs) + bool(scan_id) + bool(job_id) != 1:
        raise click.UsageError("give one of INPUT, --scan and --job")
    if (reference and not inputs) or (job_id and (spec_path or name)):
        raise click.UsageError("--reference goes with INPUT, and --job takes no --spec or --name")
    if output:
        check_destination(output, format)
    spec = scan_options.load_spec(spec_path).model_dump(mode="json", exclude_unset=True)
    with Client(url) as client:
        if inputs:
            with _bytes_bar("upload") as show:
                scan_id = client.upload(inputs, reference=reference, name=name, on_progress=show)["id"]
        try:
            job = client.submit(scan_id, spec, name=name) if scan_id else client.job(str(job_id))
        except ServiceError:
            if inputs:
                click.echo(f"The scan is on the server; try again with --scan {scan_id}", err=True)
            raise
        click.echo(job["id"])
        if output or job_id:
            _report(_follow(client, job["id"]))
        if output:
            with _bytes_bar("download") as show:
                client.download(
                    job["id"], output, format, range=grey_range, water_per_mm=water, on_progress=show
                )


@contextmanager
def _bytes_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from tqdm import tqdm

    with tqdm(desc=label, unit="B", unit_scale=True, disable=None, leave=False) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def _follow(client: "Client", job_id: str) -> dict[str, Any]:
    from tqdm import tqdm

    with tqdm(total=1, bar_format="{percentage:3.0f}%|{bar:30}| {desc}", disable=None, leave=False) as bar:

        def show(event: "Event") -> None:
            bar.n = event.data.get("fraction", bar.n)
            bar.set_description_str(_describe(event))

        try:
            return client.wait(job_id, show)
        except KeyboardInterrupt:
            bar.close()
            click.echo(f"The job goes on; pick it up with trex submit --job {job_id} -o FILE", err=True)
            raise


def _describe(event: "Event") -> str:
    data = event.data
    if event.kind == "queue":
        return f"number {data['queue_position']} in the queue"
    if event.kind != "progress":
        return data.get("state", "")
    figures = {"sweep": "sweep {}", "residual": "residual {:.3g}", "snr_db": "SNR {:.2f} dB"}
    figures["seconds_left"] = "{:.0f} s left"
    return ", ".join(form.format(data[key]) for key, form in figures.items() if data[key] is not None)


def _report(job: dict[str, Any]) -> None:
    from trex_core.spec.report import Report

    result = job["result"]
    scan_options.show_doubts(Report(values=result["values"], findings=result["findings"]))
    snr = "" if result["snr_db"] is None else f", SNR {result['snr_db']:.2f} dB"
    shape = " × ".join(map(str, result["shape"]))
    click.echo(f"{shape} voxels in {result['seconds']:.1f} s on {result['device']}{snr}", err=True)
