import functools
import json

import numpy as np
import pytest

import trex_core
from tests.geometry.paths import BODY, PATHS, circle, scan_on, two_circles, vectors_of, wobbling
from tests.pipeline.scenes import codes
from tests.scans.made import opened
from trex_core import Geometry, InputError
from trex_core.simulation import line_integrals
from trex_core.spec import registry

scan_on = functools.cache(scan_on)


def run(name, method, **sections):
    data, spec, truth, _ = scan_on(name)
    return trex_core.reconstruct(data, spec | {"method": method} | sections, reference=truth, device="cpu")


@pytest.mark.parametrize("name", PATHS)
def test_projections_match_exact_integrals_and_the_adjoint_holds(name):
    data, _, truth, geometry = scan_on(name)
    projector, random = trex_core.Projector(geometry), np.random.default_rng(0)
    assert np.linalg.norm(projector @ truth - data) < 0.03 * np.linalg.norm(data)
    x, y = (random.random(like.shape, np.float32) for like in (truth, data))
    there, back = np.vdot((projector @ x).astype(float), y), np.vdot(x, (projector.T @ y).astype(float))
    assert there == pytest.approx(back, rel=1e-5)


def test_the_paths_are_those_of_the_manual():
    source, _, across, _ = (
        vectors_of(circle(4, 720, helix_mm_per_turn=10), (4, 8, 8)).reshape(4, 4, 3).swapaxes(0, 1)
    )
    np.testing.assert_allclose(source[:, 2], [-7.5, -2.5, 2.5, 7.5])
    source, center, turned, _ = vectors_of(circle(4, lamino_deg=30), (4, 8, 8))[0].reshape(4, 3)
    np.testing.assert_allclose([source, center], [[0, -69.282, -40], [0, 69.282, 40]], atol=1e-3)
    np.testing.assert_allclose(turned, across[0])


@pytest.mark.parametrize("name", PATHS)
def test_the_default_needs_no_parameters(name):
    result = run(name, {"name": "auto"})
    assert result.snr_db > (15 if "lamino" in name else 21)
    assert not codes(result)


@pytest.mark.parametrize("method", sorted(set(registry.methods()) - {"auto", "fbp"}))
@pytest.mark.parametrize("name", ["helix", "two circles"])
def test_every_iterative_method(name, method):
    assert run(name, {"name": method, "sweeps": 2 if method == "art" else 8}).snr_db > 7


@pytest.mark.parametrize("name", sorted(PATHS.keys() - {"two circles"}))
def test_fbp(name):
    assert run(name, {"name": "fbp"}).snr_db > (8 if "lamino" in name else 17)


def test_fbp_names_a_method_for_a_path_that_it_cannot_take():
    with pytest.raises(InputError, match="use the method auto"):
        run("two circles", {"name": "fbp"})


@pytest.mark.parametrize(
    "method", [{"name": "fbp"}, {"name": "sart", "sweeps": 8}, {"name": "auto"}], ids=str
)
@pytest.mark.parametrize("name", ["helix", "lamino", "wobbling"])
def test_in_slabs(name, method):
    whole, cut = run(name, method), run(name, method, cuts={"slab_slices": [11]})
    assert cut.snr_db > whole.snr_db - (0.01 if method["name"] == "fbp" else 1)


@pytest.mark.parametrize("name", PATHS)
def test_the_default_grid_holds_the_object_and_the_resolved_spec_repeats(name):
    data, spec, _, _ = scan_on(name)
    first = trex_core.reconstruct(data, spec | {"volume": {}, "method": {"name": "sart", "sweeps": 1}})
    assert all(24 <= size * first.spec.volume.voxel_mm <= 64 for size in first.volume.shape)
    np.testing.assert_array_equal(trex_core.reconstruct(data, first.spec).volume, first.volume)


def test_vectors_of_a_circle_keep_the_fast_kernels():
    vectors = vectors_of(circle(), (60, 36, 40)).round(6)
    assert Geometry.from_spec({"geometry": {"vectors_mm": vectors}}, (60, 36, 40)).orbit


def test_matrices_give_the_same_rays():
    geometry, points = scan_on("wobbling")[3], np.random.default_rng(0).uniform(-9, 9, (8, 3))
    matrices = []
    for source, center, across, down in geometry.vectors_mm.reshape(-1, 4, 3):
        inverse = np.linalg.inv(
            np.column_stack([across, down, center - 19.5 * across - 17.5 * down - source])
        )
        matrices.append(-7 * np.column_stack([inverse, -inverse @ source]))
    given = Geometry.from_spec({"geometry": {"matrices": np.array(matrices)}}, (60, 36, 40))
    np.testing.assert_allclose(given.project(points), geometry.project(points), atol=1e-6)


def _text(table, between=" ", decimal=".", head="", end="\n"):
    return head + end.join(between.join(f"{n:.7g}".replace(".", decimal) for n in row) for row in table) + end


SAVED = {
    "plain": lambda t: _text(t).encode(),
    "heading": lambda t: _text(
        t, ",", head=",".join(["sx", "sy", "sz", "dx", "dy", "dz", "ux", "uy", "uz", "vx", "vy", "vz"]) + "\n"
    ).encode(),
    "German Excel": lambda t: _text(t, ";", ",", "sep=;\r\n", "\r\n").encode("utf-8-sig"),
    "Unicode text": lambda t: _text(t, "\t", end="\r\n").encode("utf-16"),
    "comments": lambda t: _text(t, head="# 60 views, 12 numbers\n\n").encode(),
    "numbered": lambda t: _text(np.column_stack([np.arange(len(t)), t]), ", ").encode(),
    "transposed": lambda t: _text(t.T).encode(),
    "a vector a line": lambda t: _text(t.reshape(-1, 3)).encode(),
    "JSON": lambda t: json.dumps(t.tolist()).encode(),
}


@pytest.mark.parametrize("way", [*SAVED, "NumPy"])
def test_vectors_from_a_file_as_people_save_it(tmp_path, way):
    name = "vectors.npy" if way == "NumPy" else "vectors.csv"
    np.save(tmp_path / "scan.npy", scan_on("wobbling")[0])
    np.save(tmp_path / name, wobbling()) if way == "NumPy" else (tmp_path / name).write_bytes(
        SAVED[way](wobbling())
    )
    scan = opened(tmp_path, geometry={"vectors_mm": name}, input={"kind": "line_integrals"})
    np.testing.assert_allclose(scan.geometry.vectors_mm, wobbling(), atol=1e-4)


@pytest.mark.parametrize(
    ("columns", "values", "message"),
    [
        (slice(6, 9), 0, "view 7, the step to the next column is zero"),
        (slice(9, 12), 0, "view 7, the step to the next row is zero"),
        (slice(0, 3), (0, -3, 0), "view 7, the source lies inside the volume"),
        (slice(0, 6), (300, -80, 0, 300, 80, 0), "view 7, the rays miss the volume"),
    ],
)
def test_vectors_that_make_no_sense(columns, values, message):
    vectors = two_circles()
    vectors[7] = vectors[0]
    vectors[7, columns] = values
    spec = {"geometry": {"beam": "cone", "vectors_mm": vectors}, "volume": {"shape": [32] * 3, "voxel_mm": 1}}
    with pytest.raises(InputError, match=message):
        Geometry.from_spec(spec, (60, 40, 40))


def test_too_few_vectors_or_an_orbit_beside_them():
    with pytest.raises(InputError, match="has 60 views, but the scan has 61"):
        Geometry.from_spec({"geometry": {"vectors_mm": wobbling()}}, (61, 36, 40))
    with pytest.raises(InputError, match="remove source_origin_mm"):
        Geometry.from_spec({"geometry": {"vectors_mm": wobbling(), "source_origin_mm": 80}}, (60, 36, 40))


def test_a_helix_given_as_a_circle_is_named():
    data, spec, _, _ = scan_on("helix")
    findings = trex_core.inspect(data, spec | {"geometry": circle(180, 1080)}).findings
    assert next(f.fix for f in findings if f.code == "helix") == pytest.approx(16, rel=0.15)


@pytest.mark.parametrize("name", ["helix", "falling helix", "lamino", "parallel lamino", "curved"])
def test_the_centre_is_found_on_any_orbit(name):
    _, spec, _, geometry = scan_on(name)
    moved = Geometry.from_spec(
        spec | {"geometry": spec["geometry"] | {"center_px": 21.2}}, geometry.projections_shape
    )
    found = trex_core.inspect(line_integrals(BODY, moved, oversample=2), spec).spec.geometry
    assert found.center_px == pytest.approx(21.2, abs=0.15)
    assert not found.tilt_deg and not found.slant_deg


@pytest.mark.parametrize(("name", "angle"), [("lamino", 25), ("parallel lamino", -25)])
def test_the_laminography_angle_on_request(name, angle):
    data, spec, _, _ = scan_on(name)
    found = trex_core.inspect(
        data, spec | {"geometry": spec["geometry"] | {"lamino_deg": "auto"}}
    ).spec.geometry
    assert abs(found.lamino_deg) == pytest.approx(abs(angle), abs=2)


def test_an_object_that_rises_through_the_rows_is_not_taken_to_lie_on_its_side():
    scan = trex_core.simulate(beam="cone", size=12, slices=8, views=24, helix_mm_per_turn=1.0)
    assert trex_core.inspect(scan.sinogram, scan.spec).shape == list(scan.sinogram.shape)
