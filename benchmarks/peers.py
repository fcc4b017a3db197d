"""ASTRA and RTK set up on one of our geometries, which must be centred."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from trex_core.geometry import Geometry
from trex_core.simulation import line_integrals, make_phantom


def paper_geometry(size: int = 512, views: int = 30) -> Geometry:
    """The paper's fan-beam scanner: 888 columns for a grid of 512², scaled to `size`."""
    columns, scale = round(888 * size / 512), size / 512
    return Geometry.circular(
        beam="fan",
        angles_deg=np.arange(views) * 360 / views,
        columns=columns,
        pixel_mm=1.0239,
        center_px=(columns - 1) / 2,
        shape=(size, size),
        voxel_mm=1,
        source_origin_mm=547.214 * scale,
        source_detector_mm=949.075 * scale,
    )


def phantom_scan(geometry: Geometry) -> np.ndarray:
    radius_mm = geometry.shape[-1] * geometry.voxel_mm / 2
    return line_integrals(make_phantom("shepp-logan", radius_mm), geometry)


def spec_of(geometry: Geometry, **method: Any) -> dict[str, Any]:
    fields = ["beam", "pixel_mm", "center_px"] + [
        "source_origin_mm",
        "source_detector_mm",
    ] * geometry.has_point_source
    return {
        "input": {"kind": "line_integrals"},
        "geometry": {name: getattr(geometry.circle, name) for name in fields}
        | {"angles_deg": geometry.angles_deg.tolist()},
        "volume": {"shape": list(geometry.shape), "voxel_mm": geometry.voxel_mm},
        "method": method,
    }


@contextmanager
def astra_method(
    name: str, geometry: Geometry, sinogram: np.ndarray, **options: Any
) -> Iterator[Callable[[int], np.ndarray]]:
    """A function that runs ASTRA's CPU algorithm `name` for more iterations, and returns the image in 1/mm.

    An iteration is one ray for ART, one view for SART, and a sweep otherwise. It uses ASTRA's fastest
    projector for the beam.
    """
    import astra

    voxel, angles = geometry.voxel_mm, np.deg2rad(geometry.angles_deg)
    detector = (geometry.circle.pixel_mm / voxel, geometry.columns, angles)
    if geometry.has_point_source:
        behind = geometry.circle.source_detector_mm - geometry.circle.source_origin_mm
        scanner = astra.create_proj_geom(
            "fanflat", *detector, geometry.circle.source_origin_mm / voxel, behind / voxel
        )
    else:
        scanner = astra.create_proj_geom("parallel", *detector)
    grid = astra.create_vol_geom(*geometry.shape)
    projector = astra.create_projector(
        "line_fanflat" if geometry.has_point_source else "linear", scanner, grid
    )
    data, image = astra.data2d.create("-sino", scanner, sinogram), astra.data2d.create("-vol", grid, 0)
    identities = {"ProjectorId": projector, "ProjectionDataId": data, "ReconstructionDataId": image}
    algorithm = astra.algorithm.create({"type": name, **identities, "option": options})

    def run(iterations: int) -> np.ndarray:
        astra.algorithm.run(algorithm, iterations)
        return astra.data2d.get(image) / voxel

    try:
        yield run
    finally:
        astra.algorithm.delete(algorithm)
        astra.data2d.delete([data, image])
        astra.projector.delete(projector)


def rtk_method(
    name: str, geometry: Geometry, projections: np.ndarray, threads: int
) -> Callable[[], np.ndarray]:
    """A function that runs RTK's `FDK`, or one sweep of its `SART`, and returns the volume in our layout."""
    import itk
    from itk import RTK as rtk

    itk.MultiThreaderBase.SetGlobalDefaultNumberOfThreads(threads)
    image_type = itk.Image[itk.F, 3]
    orbit = rtk.ThreeDCircularProjectionGeometry.New()
    for angle in geometry.angles_deg:
        orbit.AddProjection(
            geometry.circle.source_origin_mm, geometry.circle.source_detector_mm, float(angle)
        )

    nz, ny, nx = geometry.shape
    views = _centred(projections, [geometry.circle.pixel_mm, geometry.circle.pixel_height_mm, 1])
    if name == "FDK":
        filter_type = rtk.FDKConeBeamReconstructionFilter[image_type]
    else:
        filter_type = rtk.SARTConeBeamReconstructionFilter[image_type, image_type]

    def run() -> np.ndarray:
        method = filter_type.New()
        method.SetInput(0, _centred(np.zeros((ny, nz, nx), np.float32), [geometry.voxel_mm] * 3))
        method.SetInput(1, views)
        method.SetGeometry(orbit)
        if name == "SART":
            method.SetNumberOfIterations(1)
            method.SetEnforcePositivity(True)
        method.Update()
        return itk.array_from_image(method.GetOutput()).transpose(1, 0, 2)

    return run


def rtk_joseph_pair(geometry: Geometry, threads: int) -> Callable[[], None]:
    """A function that projects a volume by RTK's Joseph projector, and back, on any cone-beam path."""
    import itk
    from itk import RTK as rtk

    itk.MultiThreaderBase.SetGlobalDefaultNumberOfThreads(threads)
    image_type, path = itk.Image[itk.F, 3], rtk.ThreeDCircularProjectionGeometry.New()
    for source, center, *steps in geometry.vectors_mm.reshape(-1, 4, 3):
        units = (itk.Vector[itk.D, 3]((step / np.linalg.norm(step)).tolist()) for step in steps)
        path.AddProjection(*(itk.Point[itk.D, 3](at.tolist()) for at in (source, center)), *units)
    filters = (
        rtk.JosephForwardProjectionImageFilter[image_type, image_type],
        rtk.JosephBackProjectionImageFilter[image_type, image_type],
    )

    def run() -> None:
        volume = _centred(np.ones(geometry.shape), [geometry.voxel_mm] * 3)
        views = _centred(np.ones(geometry.projections_shape), [geometry.nearest.pixel_mm] * 2 + [1])
        for kind, target, source in zip(filters, (views, volume), (volume, views), strict=True):
            method = kind.New()
            method.InPlaceOff()
            method.SetInput(0, target)
            method.SetInput(1, source)
            method.SetGeometry(path)
            method.Update()

    return run


def _centred(array: np.ndarray, spacing: list[float]) -> Any:
    import itk

    image = itk.image_from_array(np.ascontiguousarray(array, np.float32))
    image.SetSpacing(spacing)
    image.SetOrigin([-(size - 1) / 2 * step for size, step in zip(array.shape[::-1], spacing, strict=True)])
    return image
