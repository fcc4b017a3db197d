"""`trex simulate`."""

import shlex
from pathlib import Path
from typing import Any

import click


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--phantom", type=click.Choice(["shepp-logan", "grains"]), default="shepp-logan", show_default=True
)
@click.option("--beam", type=click.Choice(["parallel", "fan", "cone"]), default="fan", show_default=True)
@click.option("--size", default=256, show_default=True, help="Voxels along x and y.")
@click.option("--slices", type=int, help="Voxels along z.  [default: --size for cone beam, else 2D]")
@click.option("--views", default=30, show_default=True, help="Number of evenly spaced views.")
@click.option("--arc-deg", type=float, help="Range of the views.  [default: 180 for parallel beam, else 360]")
@click.option(
    "--helix-mm-per-turn", default=0.0, help="Scan on a helix, with as many turns as the volume needs."
)
@click.option("--lamino-deg", default=0.0, help="Laminography: the rays climb by this angle.")
@click.option("--detector", type=click.Choice(["flat", "curved"]), default="flat", show_default=True)
@click.option("--voxel-mm", default=0.1, show_default=True, help="Edge of a voxel.")
@click.option("--photons", default=1e5, show_default=True, help="Dose: the count per pixel in air.")
@click.option("--noise/--no-noise", default=True, show_default=True, help="Add Poisson noise.")
@click.option("--seed", default=0, show_default=True, help="Sets the noise and the layout of the grains.")
@click.option("--overwrite", is_flag=True, help="Replace those files if FOLDER has them.")
def command(folder: Path, photons: float, noise: bool, overwrite: bool, **options: Any) -> None:
    """Scan a phantom: write scan.npz, reference.npy and spec.json into FOLDER."""
    from trex_core.simulation.scans import FILE_NAMES, simulate

    taken = [name for name in FILE_NAMES if (folder / name).exists()]
    if taken and not overwrite:
        raise click.ClickException(f"{folder} already has {taken[0]}; use another folder, or --overwrite")
    paths = simulate(photons=photons if noise else None, **options).save(folder)
    scan, reference, spec = (shlex.quote(str(path)) for path in paths)
    click.echo(f"trex reconstruct {scan} --spec {spec} --reference {reference} -o volume.npy")
