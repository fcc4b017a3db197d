"""Speed on a GPU beside ASTRA's CUDA algorithms: python -m benchmarks.speed_gpu --device cuda

Each time is of a whole run, from projections on the host to a volume on the host. The SNR of each side,
against the phantom, shows that both solved the same problem.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

import trex_core
from benchmarks.peers import paper_geometry, phantom_scan, spec_of
from benchmarks.timing import best_seconds, print_table, versus
from trex_core.backends.devices import resolve_device
from trex_core.geometry import Geometry
from trex_core.pipeline.scoring import decibels
from trex_core.simulation import make_geometry, make_phantom, rasterize

_SWEEPS = 30


def tasks(size: int) -> list[tuple[Geometry, str, str]]:
    """Each with our method and ASTRA's."""
    fan, cone = paper_geometry(2 * size), make_geometry("cone", size, 30)
    return [
        (fan, "sart", "SART_CUDA"),
        (fan, "sirt", "SIRT_CUDA"),
        (fan, "cgls", "CGLS_CUDA"),
        (make_geometry("parallel", 4 * size, 720), "fbp", "FBP_CUDA"),
        (cone, "sirt", "SIRT3D_CUDA"),
        (cone, "cgls", "CGLS3D_CUDA"),
        (make_geometry("cone", size, 240), "fbp", "FDK_CUDA"),
    ]


def astra_geometries(geometry: Geometry) -> tuple[dict[str, object], dict[str, object]]:
    """The scanner and the grid, in voxel units."""
    import astra

    voxel, angles = geometry.voxel_mm, np.deg2rad(geometry.angles_deg)
    pixel, source = geometry.circle.pixel_mm / voxel, geometry.circle.source_origin_mm / voxel
    distances = (
        (source, geometry.circle.source_detector_mm / voxel - source) if geometry.has_point_source else ()
    )
    if geometry.is_3d:
        detector = (pixel, geometry.circle.pixel_height_mm / voxel, geometry.rows, geometry.columns)
        nz, ny, nx = geometry.shape
        return astra.create_proj_geom("cone", *detector, angles, *distances), astra.create_vol_geom(
            ny, nx, nz
        )
    beam = "fanflat" if geometry.has_point_source else "parallel"
    scanner = astra.create_proj_geom(beam, pixel, geometry.columns, angles, *distances)
    return scanner, astra.create_vol_geom(*geometry.shape)


def run_astra(name: str, geometry: Geometry, projections: np.ndarray, **options: object) -> np.ndarray:
    """In 1/mm. 3D projections and volumes are in ASTRA's layout."""
    import astra

    (scanner, grid), store = astra_geometries(geometry), astra.data3d if geometry.is_3d else astra.data2d
    if name.startswith(("SART", "SIRT")):
        options["MinConstraint"] = 0.0
    iterations = (
        1 if name.startswith("F") else _SWEEPS * (geometry.view_count if name.startswith("SART") else 1)
    )
    with ExitStack() as stack:
        data, volume = store.create("-sino", scanner, projections), store.create("-vol", grid, 0)
        stack.callback(store.delete, [data, volume])
        config = {"type": name, "ProjectionDataId": data, "ReconstructionDataId": volume, "option": options}
        algorithm = astra.algorithm.create(config)
        stack.callback(astra.algorithm.delete, algorithm)
        astra.algorithm.run(algorithm, iterations)
        return store.get(volume) / geometry.voxel_mm


def compare(geometry: Geometry, ours: str, theirs: str, device: str) -> list[str]:
    projections, volumes = phantom_scan(geometry), {}
    spec = spec_of(geometry, name=ours, **({} if ours == "fbp" else {"sweeps": _SWEEPS}))
    spec["volume"]["extend"] = False
    # In 3D, ASTRA keeps projections as [row, view, column], and y rises with the index.
    swapped = np.ascontiguousarray(projections.swapaxes(0, 1)) if geometry.is_3d else projections

    def run_ours() -> None:
        volumes["ours"] = trex_core.reconstruct(projections, spec, device=device).volume

    def run_theirs() -> None:
        volume = run_astra(theirs, geometry, swapped)
        volumes["theirs"] = volume[:, ::-1] if geometry.is_3d else volume

    label = f"{ours} and {theirs}, {' × '.join(map(str, geometry.shape))}, {geometry.view_count} views"
    row = versus(label, best_seconds(run_ours, 3), best_seconds(run_theirs, 3))
    phantom = make_phantom("shepp-logan", geometry.shape[-1] * geometry.voxel_mm / 2)
    truth = rasterize(phantom, geometry, oversample=1).astype(np.float64)
    errors = (((volumes[side] - truth) ** 2).sum() for side in ("ours", "theirs"))
    return [*row, *(f"{decibels((truth**2).sum(), error):.1f}" for error in errors)]


def rows(device: str, size: int) -> Iterator[list[str]]:
    import astra

    astra.set_gpu_index(int(device.removeprefix("cuda:")))
    return (compare(*task, device) for task in tasks(size))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cuda", help="cuda or cuda:N")
    parser.add_argument("--size", type=int, default=256, help="edge of the 3D volume; images are larger")
    arguments = parser.parse_args()
    try:
        device = resolve_device(arguments.device)
    except trex_core.DeviceError as error:
        sys.exit(str(error))
    if device == "cpu":
        sys.exit("this benchmark needs a GPU; speed_2d and speed_3d measure the CPU")
    print_table(["task", "TRex", "ASTRA", "ratio", "TRex dB", "ASTRA dB"], rows(device, arguments.size))
