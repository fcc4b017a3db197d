"""The automatic method beside FBP, SART, ASTRA and svmbir: python -m benchmarks.automatic [PART...]

The parts are quality, invariance, cost and dense; all run by default. `picture` redraws the docs' image.
The constants were tuned on objects of seed 0, so these have another.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import trex_core
from benchmarks.automatic_objects import Scene, binned, scan, snr_db
from benchmarks.peers import astra_method, paper_geometry, spec_of
from benchmarks.timing import best_seconds, duration, print_table, threads
from trex_core.simulation import make_geometry

SWEEPS = (1, 2, 5, 10, 30)
UNSEEN = 7
SVMBIR_VIEWS = 400  # its set-up takes minutes beyond this
# Object, beam, grid, slices, views, arc in degrees, photons a ray.
SCANS = [
    ("casting", "parallel", 128, None, 10, 180, None),
    ("casting", "fan", 128, None, 31, 360, 1e5),
    ("bone", "parallel", 128, None, 30, 180, 1e5),
    ("tissue", "parallel", 128, None, 20, 180, 1e5),
    ("tissue", "parallel", 128, None, 60, 180, 1e3),
    ("cloud", "parallel", 128, None, 10, 180, None),
    ("cloud", "parallel", 128, None, 40, 180, 1e4),
    ("casting", "parallel", 128, None, 45, 90, 1e5),
    ("tissue", "parallel", 128, None, 60, 120, 1e4),
    ("cloud", "parallel", 128, None, 60, 120, None),
    ("cloud", "parallel", 96, None, 360, 180, None),
    ("bone", "fan", 64, None, 2000, 360, None),
    ("tissue", "parallel", 64, None, 2000, 180, 1e3),
    ("bone", "cone", 64, 48, 15, 360, 1e5),
    ("tissue", "cone", 64, 48, 120, 360, 1e3),
    ("cloud", "parallel", 64, 16, 20, 180, 1e4),
]


def run(scene: Scene, **method: Any) -> trex_core.Result:
    spec = spec_of(scene.geometry, **method)
    return trex_core.reconstruct(
        scene.sinogram, spec, weights=scene.counts, reference=scene.truth, device="cpu"
    )


def most_sweeps(scene: Scene) -> int:
    return 30 if scene.geometry.view_count < 200 else 5


def best_sart_db(scene: Scene) -> float:
    """Stopped at its best sweep, which takes the truth."""
    return max(step["snr_db"] for step in run(scene, name="sart", sweeps=most_sweeps(scene)).history)


def best_astra_db(scene: Scene) -> float:
    sweeps = np.diff([0, *(count for count in SWEEPS if count <= most_sweeps(scene))])
    with astra_method("SART", scene.geometry, scene.sinogram, MinConstraint=0.0) as advance:
        return max(snr_db(advance(int(count) * scene.geometry.view_count), scene.truth) for count in sweeps)


def svmbir_db(scene: Scene) -> float:
    """With its own choice of regularisation. Its angles run the other way, from another zero."""
    import svmbir

    geometry = scene.geometry
    rays = scene.sinogram.reshape(geometry.view_count, -1, geometry.columns)
    fan = {
        "dist_source_detector": geometry.circle.source_detector_mm,
        "magnification": geometry.circle.magnification,
    }
    with tempfile.TemporaryDirectory() as cache:
        volume = svmbir.recon(
            rays,
            np.pi / 2 * (1 if geometry.has_point_source else -1) - np.deg2rad(geometry.angles_deg),
            weight_type="unweighted" if scene.counts is None else "transmission",
            num_rows=geometry.shape[-2],
            num_cols=geometry.shape[-1],
            delta_channel=geometry.circle.pixel_mm,
            delta_pixel=geometry.voxel_mm,
            num_threads=1,
            svmbir_lib_path=cache,
            verbose=0,
            **({"geometry": "fan-flat", **fan} if geometry.has_point_source else {}),
        )
    return snr_db(volume.reshape(geometry.shape), scene.truth)


def quality() -> None:
    def rows() -> Iterator[list[str]]:
        for name, beam, size, slices, views, arc, photons in SCANS:
            scene = scan(
                name, make_geometry(beam, size, views, slices=slices, arc_deg=arc), photons, seed=UNSEEN
            )
            result = run(scene)
            scores = [
                result.snr_db,
                max(run(scene, name="fbp", filter=kind).snr_db for kind in ("ramp", "hann")),
                best_sart_db(scene),
                None if slices else best_astra_db(scene),
                None if beam == "cone" or views > SVMBIR_VIEWS else svmbir_db(scene),
            ]
            grid = f"{size}²" + (f" × {slices}" if slices else "")
            yield [
                f"{name}, {grid}",
                f"{views} {beam}, {arc}°",
                f"{photons:,.0f}" if photons else "no noise",
                *("" if score is None else f"{score:.1f}" for score in scores),
                result.spec.method.chosen.character,
            ]

    print_table(["object", "views", "photons", "auto", "FBP", "SART", "ASTRA", "svmbir", "character"], rows())


def invariance() -> None:
    def rows() -> Iterator[list[str]]:
        for name, views, photons in [("casting", 20, 1e5), ("tissue", 40, 1e4), ("bone", 180, 1e3)]:
            scene = scan(name, make_geometry("parallel", 192, views), photons)
            plain, geometry = run(scene), scene.geometry
            scaled = run(replace(scene, sinogram=scene.sinogram * 1000)).volume / 1000
            fine = geometry.changed(shape=(384, 384), voxel_mm=geometry.voxel_mm / 2)
            finer = binned(run(replace(scene, geometry=fine, truth=None)).volume, 2)
            scores = [plain.snr_db, snr_db(scaled, scene.truth), snr_db(finer, scene.truth)]
            yield [f"{name}, 192², {views} views, {photons:,.0f} photons", *(f"{db:.2f}" for db in scores)]

    print_table(["SNR in dB", "as is", "data × 1000", "grid twice as fine"], rows())


def cost() -> None:
    def rows() -> Iterator[list[str]]:
        scene = replace(scan("tissue", paper_geometry(), 1e5), truth=None)
        with astra_method("SART", scene.geometry, scene.sinogram, MinConstraint=0.0) as advance:
            theirs = best_seconds(lambda: advance(30 * scene.geometry.view_count), 1, warm=False)
        with threads(1):
            ours = best_seconds(lambda: run(scene), 1)
        label = "512², 30 views, one thread: the whole run, to ASTRA's 30 SART sweeps"
        yield [label, duration(ours), duration(theirs), f"{ours / theirs:.2f}"]
        for beam, views in [("cone", 21)]:
            made = trex_core.simulate("grains", beam=beam, size=128, slices=128, views=views)
            whole = trex_core.reconstruct(made.sinogram, made.spec, weights=made.weights, device="cpu")
            final = trex_core.reconstruct(
                made.sinogram, whole.spec, weights=made.weights, device="cpu"
            ).seconds
            search = whole.seconds - final
            label = f"128³, {views} {beam} views: the search, to the final run"
            yield [label, duration(search), duration(final), f"{search / final:.2f}"]

    print_table(["cost", "this", "that", "ratio"], rows())


def dense() -> None:
    def rows() -> Iterator[list[str]]:
        for beam, size, views in [("parallel", 1024, 900), ("cone", 192, 240)]:
            scene = replace(scan("casting", make_geometry(beam, size, views), 1e4), truth=None)
            auto, fbp = (best_seconds(partial(run, scene, name=name), 1) for name in ("auto", "fbp"))
            yield [f"{size} voxels, {views} {beam} views", duration(auto), duration(fbp), f"{auto / fbp:.1f}"]

    print_table(["dense scan", "auto", "FBP", "ratio"], rows())


def picture() -> None:
    from PIL import Image

    rows = []
    for name, views in [("casting", 20), ("tissue", 60)]:
        scene = scan(name, make_geometry("parallel", 224, views), 1e5)
        images = [
            scene.truth,
            run(scene, name="sart").volume,
            run(scene).volume,
            run(scene, sharpness=2).volume,
        ]
        rows.append(np.hstack(images) / np.quantile(scene.truth, 0.9) / 1.5)
    grey = np.uint8(np.clip(np.vstack(rows), 0, 1) * 255)
    Image.fromarray(grey).save(Path(__file__).parents[1] / "docs/images/automatic.png", optimize=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, invariance, cost, dense, picture)}
    for wanted in sys.argv[1:] or ["quality", "invariance", "cost", "dense"]:
        parts[wanted]()
