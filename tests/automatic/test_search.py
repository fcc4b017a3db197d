"""The parts of the search: the views left out, the miniature and the climb."""

import numpy as np
import pytest

from trex_core.backends.cpu.backend import CpuBackend
from trex_core.backends.layout import swap_rows_and_columns
from trex_core.methods.automatic import schedule
from trex_core.methods.automatic.grid_search import best_point, next_point
from trex_core.methods.automatic.proxy_problem import proxy_problem
from trex_core.methods.automatic.sampling import views_to_leave_out
from trex_core.methods.base import Problem
from trex_core.simulation import Ellipsoid, line_integrals, make_geometry


@pytest.mark.parametrize(("views", "arc"), [(10, 180), (20, 360), (31, 360), (60, -90), (721, 360.5)])
def test_no_fitted_view_shares_a_direction_with_one_left_out(views, arc):
    angles = np.random.default_rng(0).permutation(170 + np.arange(views) * arc / views)
    left_out = views_to_leave_out(make_geometry().changed(angles_deg=angles))
    apart = (angles[left_out, None] - np.delete(angles, left_out) + 90) % 180 - 90
    assert 2 <= len(left_out) <= views / 5
    assert np.abs(apart).min() > 0.2


def test_the_ends_of_a_short_arc_are_never_left_out():
    for views in range(5, 60):
        left_out = views_to_leave_out(make_geometry(views=views, arc_deg=60))
        assert left_out.min() > 0
        assert left_out.max() < views - 1


@pytest.mark.parametrize(
    ("beam", "size", "slices"),
    [("fan", 515, None), ("cone", 64, 64), ("parallel", 500, 30), ("cone", 490, 21)],
)
def test_the_miniature_is_a_true_scan_of_the_same_object(beam, size, slices):
    geometry = make_geometry(beam, size, 7, slices=slices, voxel_mm=1)
    geometry = geometry.changed(center_px=geometry.circle.center_px + 1.3)
    height = (slices or 1) / 4
    ball = (
        [Ellipsoid(0.01, (height, 5, -8), (height, size / 4, size / 5))]
        if slices
        else [Ellipsoid(0.01, (5, -8), (90, 120))]
    )

    def rays(scanner):
        return np.ascontiguousarray(swap_rows_and_columns(line_integrals(ball, scanner, oversample=2)))

    backend, data = CpuBackend(), rays(geometry)
    small, shrink = proxy_problem(Problem(backend, backend.projector(geometry), data, data.copy))
    assert np.prod(small.shape) < np.prod(geometry.shape) / 3
    assert shrink(data).max() > 0.8 * data.max()
    assert np.linalg.norm(shrink(data) - rays(small)) < 0.03 * np.linalg.norm(rays(small))


@pytest.mark.parametrize(
    ("log_weight", "character", "nonnegative"), [(0.2, 0, True), (-2.6, 2, True), (3.4, 1, False)]
)
def test_the_climb_finds_the_summit(log_weight, character, nonnegative):
    scores = {}
    while point := next_point(scores, may_be_negative=True):
        assert point not in scores
        scores[point] = (
            -((point.log_weight - log_weight) ** 2)
            - abs(point.character - character)
            - (point[2] != nonnegative)
        )
    assert best_point(scores) == (pytest.approx(log_weight), character, nonnegative)


def test_a_recorded_count_of_sweeps_gives_back_the_schedule():
    for held in range(1, 500):
        assert schedule.final_schedule(make_geometry(), 0.01, schedule.sweeps_holding(held)).held == held
