"""The paper's five comparisons, beside its published curves: python -m benchmarks.paper FOLDER

FOLDER holds the paper's data: NAME-15.npz, NAME-30.npz and NAME-reference.npy for shepp, ncat and mouse, and
published.json. Prints each comparison's SNR after 30 sweeps, and draws its curves into --out.
"""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import trex_core
from benchmarks.paper_experiments import COMPARISONS, SCANS, scan_spec
from benchmarks.timing import print_table, threads

Curves = dict[str, tuple[list[float], dict[str, list[float]] | None]]
"""For each label: our SNR after each sweep, and the published curve if there is one."""


def snr_curve(folder: Path, scan: str, method: dict[str, Any]) -> list[float]:
    reference = folder / f"{scan.split('-')[0]}-reference.npy"
    result = trex_core.reconstruct(
        folder / f"{scan}.npz", scan_spec(scan) | {"method": method}, reference=reference
    )
    return [report["snr_db"] for report in result.history]


def print_comparison(title: str, results: dict[str, Curves]) -> None:
    def cell(ours: list[float], published: dict[str, list[float]] | None) -> str:
        return f"{ours[-1]:.1f}" + (f" ({published['snr_db'][-1]:.1f})" if published else "")

    print(f"### {title}\n")
    labels = next(iter(results.values()))
    print_table(
        ["", *results], ([label, *(cell(*curves[label]) for curves in results.values())] for label in labels)
    )


def draw_comparison(title: str, results: dict[str, Curves], path: Path) -> None:
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    figure = Figure(figsize=(15, 9), layout="constrained")
    figure.suptitle(f"{title}: ours (lines) over the published (dots)")
    rows = min(len(results), 2)
    panels = figure.subplots(rows, -(-len(results) // rows), squeeze=False).flatten("F")
    colours = colormaps["tab20"].colors[::2] + colormaps["tab20"].colors[1::2]
    for panel, (scan, curves) in zip(panels, results.items(), strict=False):
        for colour, (label, (ours, published)) in zip(colours, curves.items(), strict=False):
            panel.plot(range(1, len(ours) + 1), ours, color=colour, label=label)
            if published:
                panel.plot(published["sweeps"], published["snr_db"], ".", color=colour)
        panel.set(title=scan, xlabel="sweeps", ylabel="SNR (dB)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("paper-figures"), help="folder for the figures")
    parser.add_argument("--scans", nargs="+", choices=SCANS, default=SCANS)
    parser.add_argument("--comparisons", nargs="+", choices=COMPARISONS, default=list(COMPARISONS))
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 16), help="runs at a time")
    arguments = parser.parse_args()
    if not (arguments.folder / "published.json").is_file():
        parser.error(f"{arguments.folder} has no published.json; give the folder of the paper's data")
    published = json.loads((arguments.folder / "published.json").read_text())
    arguments.out.mkdir(parents=True, exist_ok=True)

    print("SNR in dB after 30 sweeps, with the published value in brackets.\n")
    with threads(1), ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.comparisons:
            title, methods = COMPARISONS[name]
            runs = {
                scan: {
                    label: pool.submit(snr_curve, arguments.folder, scan, method)
                    for label, method in methods(int(scan.split("-")[1])).items()
                }
                for scan in arguments.scans
            }
            results = {
                scan: {
                    label: (run.result(), published[scan].get(name, {}).get(label))
                    for label, run in ours.items()
                }
                for scan, ours in runs.items()
            }
            print_comparison(title, results)
            draw_comparison(title, results, arguments.out / f"{name}.png")


if __name__ == "__main__":
    main()
