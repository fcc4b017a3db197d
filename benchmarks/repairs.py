"""What looking for faults adds to reading a scan, and what each repair costs beside the scan's FDK.

    uv run python -m benchmarks.repairs [--size 256] [--views 360]

The scan is sound, in 16-bit cone-beam counts in HDF5. The repairs are forced.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import trex_core
from benchmarks.timing import best_seconds, duration, print_table
from trex_core.scans import open_scan

AIR, DARK, FRAMES = 30_000, 100, 8
SWITCHES = ("clean_fields", "mask_slits", "remove_zingers", "level_air", "remove_rings")
BLIND: dict[str, Any] = dict.fromkeys(SWITCHES, False) | {"skip_views": []}
REPAIRS: dict[str, Any] = {
    "remove_zingers": True,
    "level_air": True,
    "remove_rings": True,
    "beam_hardening": "auto",
    "reduce_metal": True,
    "phase": {"energy_kev": 20, "delta_beta": 5000},
}


def write_scan(path: Path, size: int, views: int) -> dict[str, Any]:
    """Grains and a metal bead, which `reduce_metal` needs to do its work. Returns the spec."""
    scan = trex_core.simulate("grains", beam="cone", size=size, views=views, photons=None)
    rows, columns = scan.sinogram.shape[1:]
    row, column = np.ogrid[:rows, :columns]
    row, column = row - rows / 2, column - scan.spec["geometry"]["center_px"]
    bead = np.sqrt(np.maximum(1 - (row**2 + column**2) / (size / 40) ** 2, 0))
    dice, flat = np.random.default_rng(0), np.ones((FRAMES, rows, columns))
    seen = {"data": np.exp(-scan.sinogram - bead), "data_white": flat, "data_dark": 0 * flat}
    with h5py.File(path, "w") as file:
        for name, share in seen.items():
            file[f"exchange/{name}"] = dice.poisson(DARK + AIR * share).astype(np.uint16)
    return {"geometry": scan.spec["geometry"], "volume": scan.spec["volume"], "method": {"name": "fbp"}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=256)
    parser.add_argument("--views", type=int, default=360)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.h5")
        spec = write_scan(path, options.size, options.views)

        def prepared(preprocess: dict[str, Any]) -> float:
            parsed = trex_core.Spec.parse(spec | {"preprocess": preprocess})
            return best_seconds(lambda: open_scan(path, parsed).line_integrals(), 3)

        def reconstructed(preprocess: dict[str, Any]) -> float:
            return best_seconds(lambda: trex_core.reconstruct(path, spec | {"preprocess": preprocess}), 2)

        blind, looking, fdk = prepared(BLIND), prepared({}), reconstructed(BLIND)
        row = [duration(blind), duration(looking), f"{looking / blind:.2f}"]
        print_table(["reading and preparing", "and looking for faults", "ratio"], [row])

        def rows() -> Iterator[list[str]]:
            for name, value in REPAIRS.items():
                added = reconstructed(BLIND | {name: value}) - fdk
                yield [name, f"{added:.2f} s", f"{added / fdk:.1f}"]

        print_table(["repair", "adds", f"in FDKs of {duration(fdk)}"], rows())


if __name__ == "__main__":
    main()
