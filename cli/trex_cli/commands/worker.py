from pathlib import Path

import click

from trex_cli.service_options import data_dir_option, open_store


@click.command("worker")
@click.option("--device", default="auto", show_default=True, help="auto, cpu or cuda:N.")
@data_dir_option
def command(device: str, data_dir: Path | None) -> None:
    """Join a server as one more worker.

    On another host, mount the server's data directory, and set TREX_DATABASE_URL and TREX_BROKER_URL
    as on the server.
    """
    from trex_worker.app import work

    work(open_store(data_dir, create=False), device)
