from pathlib import Path

import click

from trex_cli.service_options import data_dir_option, open_store


@click.command("backup")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@data_dir_option
def command(folder: Path, data_dir: Path | None) -> None:
    """Copy a server's data into FOLDER, even while it runs.

    Repeat it with the same FOLDER to copy only what is new.
    """
    from trex_store.backup import back_up

    back_up(open_store(data_dir, create=False), folder)
    click.echo(f"Backed up to {folder}")
