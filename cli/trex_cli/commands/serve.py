from pathlib import Path

import click

from trex_cli.service_options import data_dir_option, open_store, require_unix


@click.command("serve")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 picks a free one."
)
@click.option("--host", default="127.0.0.1", show_default=True, help="0.0.0.0 lets other machines in.")
@data_dir_option
@click.option(
    "--device",
    "devices",
    multiple=True,
    help="Start a worker on cpu or cuda:N; may be repeated.  [default: each GPU, or else the CPU]",
)
@click.option("--no-worker", is_flag=True, help="Leave the computing to `trex worker`.")
def command(port: int, host: str, data_dir: Path | None, devices: tuple[str, ...], no_worker: bool) -> None:
    """Run the service: dashboard, API, broker and workers."""
    require_unix()
    from trex_cli.serving import serve
    from trex_core.backends.devices import resolve_device, visible_devices

    if no_worker and devices:
        raise click.UsageError("give --device or --no-worker, not both")
    if no_worker:
        chosen = []
    elif devices in ((), ("auto",)):
        chosen = visible_devices()
    else:
        chosen = [resolve_device(device) for device in devices]
    serve(open_store(data_dir), host, port, chosen)
