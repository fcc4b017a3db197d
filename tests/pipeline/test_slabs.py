"""A volume that is solved in slabs is the volume that is solved whole."""

import tracemalloc

import numpy as np
import pytest

import trex_core
from tests.pipeline.scenes import codes, rod, scanner, spec_for
from trex_core import InputError, Spec
from trex_core.pipeline import cutting
from trex_core.pipeline.estimate import RUNTIME_BYTES
from trex_core.pipeline.plan import Plan
from trex_core.pipeline.planning import Budget, make_plan
from trex_core.scans import open_scan
from trex_core.scans.prepared import PreparedScan
from trex_core.simulation import line_integrals, rasterize
from trex_core.simulation.phantoms import make_phantom
from trex_core.spec import registry

ANGLES = np.arange(24) * 15
GRAINS = make_phantom("grains", 24, seed=1)


def cone(half_angle_deg, **changes):
    source_mm = 24 / np.tan(np.radians(half_angle_deg))
    distances = {"source_origin_mm": source_mm, "source_detector_mm": 2 * source_mm}
    return scanner("cone", ANGLES, size=48, slices=48, **distances | changes)


def scan_of(geometry, phantom=GRAINS):
    data, truth = line_integrals(phantom, geometry), rasterize(phantom, geometry)
    return data * 2 / data.max(), truth * 2 / data.max()


def cut(spec, *slab_slices, **more):
    return spec | {"cuts": {"slab_slices": list(slab_slices), **more}}


def worst_slice(volume, whole):
    return np.sqrt(np.square(volume - whole).mean(axis=(1, 2)).max() / np.square(whole).mean())


@pytest.mark.parametrize("name", ["auto", "trex", "sart"])
@pytest.mark.parametrize(
    "geometry",
    [cone(15), cone(15, columns=36), cone(15, columns=36, center_px=8.0)],
    ids=["wide", "truncated", "offset"],
)
def test_slabs_leave_no_seam(geometry, name):
    data, truth = scan_of(geometry)
    spec = spec_for(geometry, name=name, **({} if name == "auto" else {"sweeps": 12}))
    whole = trex_core.reconstruct(data, spec, reference=truth)
    sliced = trex_core.reconstruct(data, cut(spec, 16, rounds=2), reference=truth)
    assert worst_slice(sliced.volume, whole.volume) < 0.03
    # The automatic prior draws voxels to each slab's own common values, and so small a slab holds few.
    assert sliced.snr_db == pytest.approx(whole.snr_db, abs=0.3 if name == "auto" else 0.1)


def test_without_the_outside_taken_off_there_would_be_seams(monkeypatch):
    geometry = cone(25)
    data, spec = scan_of(geometry, rod(20))[0], spec_for(geometry, name="trex", sweeps=12)
    whole = trex_core.reconstruct(data, spec).volume
    assert worst_slice(trex_core.reconstruct(data, cut(spec, 16, rounds=2)).volume, whole) < 0.03
    monkeypatch.setattr("trex_core.pipeline.outside.Outside.subtract_from", lambda *_: None)
    assert worst_slice(trex_core.reconstruct(data, cut(spec, 16, rounds=2)).volume, whole) > 0.1


@pytest.mark.parametrize("name", sorted(set(registry.methods()) - {"auto", "trex", "sart"}))
def test_every_other_method_leaves_no_seam_or_says_why_it_cannot(name):
    geometry, kind = cone(10), registry.methods()[name]
    data = scan_of(geometry)[0]
    spec = spec_for(
        geometry, name=name, **({} if kind.is_single_pass else {"sweeps": 4 if name == "art" else 16})
    )
    if kind.why_not_in_slabs:
        with pytest.raises(InputError, match=kind.why_not_in_slabs):
            trex_core.reconstruct(data, cut(spec, 24))
        return
    sliced = trex_core.reconstruct(data, cut(spec, 24, rounds=1 + kind.extra_rounds))
    assert (
        worst_slice(sliced.volume, trex_core.reconstruct(data, sliced.spec.to_dict() | {"cuts": None}).volume)
        < 0.03
    )


TALL = scanner("cone", range(0, 360, 45), size=96, slices=160, source_origin_mm=2e3, source_detector_mm=4e3)


@pytest.fixture(scope="module")
def tall():
    return line_integrals(rod(40, 70), TALL)


@pytest.mark.parametrize(("name", "megabytes"), [("auto", 30), ("trex", 24), ("sart", 5), ("fbp", 4)])
def test_a_budget_is_kept_and_the_recorded_cuts_give_the_same_bits(tall, name, megabytes, tmp_path):
    options = {"auto": {"effort": "fast"}, "fbp": {}}.get(name, {"sweeps": 2})
    spec, memory = spec_for(TALL, name=name, **options), RUNTIME_BYTES + megabytes * 10**6
    first = trex_core.reconstruct(tall, spec, memory=memory)
    assert first.spec.cuts.slab_slices
    tracemalloc.start()
    try:
        again = trex_core.reconstruct(tall, first.spec, out=tmp_path / "v.npy", memory=memory)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < megabytes * 10**6
    np.testing.assert_array_equal(again.volume, first.volume)
    assert not codes(again) & {"recut"}
    assert [path.name for path in tmp_path.iterdir()] == ["v.npy"]


def test_cuts_that_exceed_the_budget_are_made_again_with_a_warning(tall):
    spec = trex_core.reconstruct(tall, spec_for(TALL, name="trex", sweeps=1)).spec
    assert spec.cuts.slab_slices == []
    smaller = trex_core.reconstruct(tall, spec, memory="125MB")
    assert smaller.spec.cuts.slab_slices
    assert "recut" in codes(smaller)


@pytest.mark.parametrize(
    ("memory", "message"), [("101MB", "even in the thinnest slabs"), ("lots", "like 16GB")]
)
def test_an_impossible_budget_is_refused(tall, memory, message):
    with pytest.raises(InputError, match=message):
        trex_core.reconstruct(tall, spec_for(TALL), memory=memory, on_progress=pytest.fail)


def test_the_rays_of_a_dense_scan_go_to_disk_and_change_nothing():
    geometry = scanner("cone", np.arange(720) / 2, size=32, slices=48)
    data, spec = scan_of(geometry, rod(12))[0], cut(spec_for(geometry, name="trex", sweeps=2), 16)
    scan = open_scan(data, Spec.parse(spec))
    memory = make_plan(scan, Budget()).estimate.memory_bytes - 5 * 10**6
    assert any(task.spilled_bytes for task in make_plan(scan, Budget(memory)).tasks)
    spilled = trex_core.reconstruct(data, spec, memory=memory)
    np.testing.assert_array_equal(spilled.volume, trex_core.reconstruct(data, spec).volume)


def test_fdk_prepares_each_row_once_however_many_slabs_share_it(monkeypatch):
    geometry, rays, read = cone(20), [], PreparedScan.line_integrals
    data, spec = scan_of(geometry)[0], spec_for(geometry, name="fbp")
    whole = trex_core.reconstruct(data, spec).volume

    def counted(*arguments):
        values = read(*arguments)
        rays.append(values.size * (len(values) > 1))  # single views are the planner's samples
        return values

    monkeypatch.setattr(PreparedScan, "line_integrals", counted)
    sliced = trex_core.reconstruct(data, cut(spec, 8))
    assert sum(rays) == data.size
    assert worst_slice(sliced.volume, whole) < 1e-4


@pytest.mark.parametrize("beam", ["cone", "parallel"])
def test_a_box_is_solved_with_coarse_surroundings(beam, monkeypatch):
    geometry = scanner(beam, np.arange(60) * (6 if beam == "cone" else 3), size=128, slices=32)
    data = scan_of(geometry, rod(60))[0]
    spec = spec_for(geometry, {"shape": [8, 24, 24], "center_mm": [2, 12, -14]}, name="trex", sweeps=12)
    whole = trex_core.reconstruct(data, spec)
    monkeypatch.setattr(cutting, "_FOCUS_VOXELS", 0)
    focused = trex_core.reconstruct(data, spec)
    assert focused.spec.cuts.focus
    assert worst_slice(focused.volume, whole.volume) < 0.05


def huge(size, views):
    """Takes no memory."""
    geometry = scanner("cone", np.arange(views) * 360 / views, size=size, slices=size, columns=size)
    view = line_integrals(rod(0.4 * size, 0.45 * size), geometry.with_views(slice(1)))
    return np.broadcast_to(view, geometry.projections_shape), geometry


def test_two_thousand_voxels_a_side_are_planned_in_16_gb_and_a_part_costs_its_share():
    data, geometry = huge(2000, 12)
    scan = open_scan(data, Spec.parse(spec_for(geometry)))
    plan = make_plan(scan, Budget(16e9))
    assert 8e9 < plan.estimate.memory_bytes < 16e9
    assert Plan.model_validate_json(plan.model_dump_json(exclude_none=True)).tasks == plan.tasks
    assert sorted(z for task in plan.tasks if task.is_final for z in range(*task.own[0])) == list(
        range(*plan.kept[0])
    )
    for volume in ({"slices": {"start": 300, "stop": 301}}, {"shape": [200] * 3}):
        part = trex_core.inspect(data, spec_for(geometry, volume), memory="16GB").estimate
        assert part.seconds < plan.estimate.seconds / 15


def test_a_stop_gives_the_finished_slabs_and_the_coarse_volume_elsewhere():
    data, truth = scan_of(cone(10), rod(18))
    spec, seen = cut(spec_for(cone(10), name="trex", sweeps=8), 16), []
    full = trex_core.reconstruct(data, spec, reference=truth)
    early = trex_core.reconstruct(
        data, spec, reference=truth, on_progress=seen.append, stop=lambda: seen[-1].snr_db is not None
    )
    assert early.stopped
    assert 0 < (early.volume == full.volume).all(axis=(1, 2)).sum() <= 16
    assert worst_slice(early.volume, full.volume) < 0.4
    np.testing.assert_array_equal(seen[-1].preview(), full.volume[24])
    fractions = [step["fraction"] for step in full.history]
    assert fractions == sorted(fractions)
    assert fractions[-2] < fractions[-1] == 1
