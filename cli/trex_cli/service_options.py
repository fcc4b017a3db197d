"""What the commands that work on a data directory share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from trex_store.store import Store

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where scans, results and the database are kept.  [default: TREX_DATA_DIR, or ./trex-data]",
)


def require_unix() -> None:
    if os.name != "posix":
        raise click.ClickException(
            "the server needs Linux, macOS, WSL or Docker; here, use trex reconstruct or trex submit"
        )


def open_store(data_dir: Path | None, *, create: bool = True) -> "Store":
    require_unix()
    from trex_store.errors import SetupError
    from trex_store.settings import load_settings
    from trex_store.store import Store

    store = Store(load_settings(data_dir))
    if not store.files.marker.exists():
        if not create:
            raise SetupError(f"{store.files.root} is not a data directory; name the server's with --data-dir")
        click.echo(f"Starting a new data directory in {store.files.root}", err=True)
    return store.prepare()
