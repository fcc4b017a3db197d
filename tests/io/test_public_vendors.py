"""Real settings and scans of other makers."""

import numpy as np
import pytest

import trex_core
from tests.scans.made import opened, report_of, value


@pytest.mark.parametrize(
    ("name", "views", "near", "far", "pixel"),
    [
        ("ge/echo", 1800, 163.19, 802.78, 0.2),
        ("ge/nano", 1200, 105.87, 802.78, 0.2),
        ("rx/al", 1120, 306.42, 807.25, 0.15),
        ("diondo", 4700, 37, 612, 0.139),
        ("nikon-lamino", 2513, 392.07, 967.32, 0.254),
    ],
)
def test_settings(real_data, name, views, near, far, pixel):
    report = report_of(real_data / "vendors" / name)
    sizes = [
        value(report, f"geometry.{size}_mm").value for size in ("source_origin", "source_detector", "pixel")
    ]
    assert sizes == pytest.approx([near, far, pixel], rel=1e-4)
    assert f"{views} views" in report.model_dump_json()
    assert [error.code for error in report.errors] == ["missing"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("ge/multiscan.pca", "multiscan"),
        ("ge/type16.pca", "Type=16"),
        ("zeiss/nine_images_seven_angles.txrm", "no scan"),
        ("zeiss/test_chip00.xrm", "one frame"),
        ("c-arm", "add its projections"),
    ],
)
def test_refusals(real_data, name, reason):
    (error,) = report_of(real_data / "vendors" / name).errors
    assert reason in error.message


def test_zeiss(real_data):
    geometry = opened(real_data / "vendors/zeiss/txrm_test_chip_tomo.txrm").geometry
    assert (geometry.projections_shape, geometry.has_point_source) == ((7, 256, 256), False)
    assert (geometry.voxel_mm, np.ptp(geometry.angles_deg)) == pytest.approx((0.155789e-3, 90), rel=1e-4)


def _inside(facets, places):
    """Whether a ray from each place along z crosses the mesh an odd number of times."""
    crossings = np.zeros(places.shape[:-1], int)
    for first, *others in facets:
        edges = np.column_stack([*(others - first), (1e-4, 2e-4, -1)])
        if abs(np.linalg.det(edges)) > 1e-6:
            a, b, up = np.moveaxis((places - first) @ np.linalg.inv(edges).T, -1, 0)
            crossings += (a >= 0) & (b >= 0) & (a + b <= 1) & (up > 0)
    return crossings % 2 == 1


@pytest.mark.parametrize("name", ["helix", "wobble", "tetra"])
def test_ctsimu_overlaps_its_tetrahedron(real_data, name):
    folder = real_data / "vendors/ctsimu"
    result = trex_core.reconstruct(next((folder / name).glob("*.json")), {"volume": {"shape": [84] * 3}})
    mesh = np.frombuffer((folder / "helix/tetra.stl").read_bytes(), [("", "12f4"), ("", "u2")], offset=84)
    facets = mesh["f0"].reshape(-1, 4, 3)[:, 1:]
    # The scenario places the middle of the mesh's bounding box.
    facets = facets - (facets.min(axis=(0, 1)) + facets.max(axis=(0, 1))) / 2 + (9.428083, 0, 8.888888)
    shape = np.array(result.volume.shape)
    places = np.moveaxis(np.indices(shape), 0, -1) - (shape - 1) / 2
    truth = _inside(facets, places[..., ::-1] * (1, -1, -1) * result.spec.volume.voxel_mm)
    found = result.volume > np.quantile(result.volume[result.volume > result.volume.max() / 4], 0.75) / 2
    assert 2 * (truth & found).sum() / (truth.sum() + found.sum()) > 0.9
