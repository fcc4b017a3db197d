"""`trex reconstruct`."""

import atexit
import gc
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from trex_cli import scan_options
from trex_cli.cluster import dask_executor
from trex_cli.progress import progress_bar


@click.command("reconstruct")
@scan_options.inputs
@scan_options.spec
@click.option(
    "--reference",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A volume to measure the SNR against.",
)
@click.option(
    "--device",
    default="auto",
    show_default=True,
    help="auto, cpu, cuda:N, several GPUs as cuda:0,cuda:1, or all.",
)
@scan_options.memory
@click.option(
    "--scratch",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="For work in progress. Left out: the output's folder.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the slabs on this Dask scheduler's workers.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Ends in .npy, .tif, .btf, .h5, .nii, .nii.gz, .nrrd, .mrc, .vgi, "
    ".zarr, .zarr.zip, or for a folder of slices .tifs or .dcm.",
)
@click.option(
    "--16-bit", "sixteen_bit", is_flag=True, help="Write a TIFF as 16-bit, with its scale recorded."
)
@scan_options.format
@scan_options.grey_range
@scan_options.water
def command(
    inputs: tuple[Path, ...],
    spec_path: Path | None,
    reference: Path | None,
    device: str,
    memory: str | None,
    scratch: Path | None,
    scheduler: str | None,
    output: Path,
    sixteen_bit: bool,
    format: str | None,
    grey_range: tuple[float, float] | None,
    water: float | None,
) -> None:
    """Reconstruct a scan on this machine.

    INPUT is a file, a folder or a zip. The settings that were used are saved beside the volume, as
    OUTPUT.spec.json: give that to --spec to get the same volume again. After an interruption, the same
    command goes on where it was.
    """
    _spare_the_garbage_collector()
    from trex_core import InputError
    from trex_core.io import read_array, writers
    from trex_core.pipeline.places import Place
    from trex_core.pipeline.run import Run
    from trex_core.scans import open_scan

    format = writers.check_destination(output, format)
    if sixteen_bit and format not in ("tiff", "tiff-series"):
        raise InputError("--16-bit is for TIFF; end the output with .tif")
    scan_options.protect([*inputs, spec_path, reference], output)
    context = click.get_current_context()
    place = Place.find(device, memory, context.with_resource(dask_executor(scheduler)) if scheduler else None)
    spec = scan_options.load_spec(spec_path).with_output(grey_range, water)
    truth = read_array(reference) if reference else None
    context.with_resource(_unwinding_on_sigterm())
    scan = open_scan(list(inputs), spec)
    format = format.replace("tiff", "tiff16") if sixteen_bit else format
    run = Run(scan, place, reference=truth, out=output, format=format, scratch=scratch, resumes=True)
    # Shown now, while it is still worth pressing Ctrl-C.
    report = scan.report.model_copy(update={"findings": run.plan.findings})
    scan_options.show_doubts(report)
    if run.scratch.holds_work():
        click.echo(f"resuming from {run.scratch.folder}", err=True)
    try:
        with progress_bar() as show:
            result = run.finish(show)
    finally:
        if run.scratch.holds_work():
            click.echo(f"the work so far is in {run.scratch.folder}; run the same command to go on", err=True)
    record = output.with_name(output.name + writers.SPEC_SUFFIX)
    writers.write_spec(result.spec, record)
    for finding in result.findings:
        if finding not in report.findings:
            click.echo(scan_options.finding_line(finding), err=True)
    snr = "" if result.snr_db is None else f", SNR {result.snr_db:.2f} dB"
    size = " × ".join(map(str, scan.geometry.shape))
    click.echo(
        f"{output}: {size} by {result.spec.method.name} on {result.device} in {result.seconds:.1f} s{snr}"
    )
    click.echo(f"{record}: the settings that were used")


def _spare_the_garbage_collector() -> None:
    """Scanning Numba's objects, as they are imported and again at exit, is a fifth of a small job's time."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """So that a job scheduler's SIGTERM tidies up, as Ctrl-C does."""
    previous = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
