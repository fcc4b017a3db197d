import numpy as np
import pytest
from scipy.sparse.linalg import lsqr

from tests.methods import formulas
from tests.methods.problems import GEOMETRIES, assert_close, tiny
from trex_core.methods.orders import Subsets

SUBSETS = [(name, size) for name in ("sart", "bssart", "bicav", "os-sqs") for size in (1, 3)]


@pytest.mark.parametrize("beam", GEOMETRIES)
@pytest.mark.parametrize("nonnegative", [True, False])
@pytest.mark.parametrize(("name", "size"), [("art", None), ("sirt", None), *SUBSETS])
def test_each_method_follows_its_formula(beam, name, size, nonnegative):
    case = tiny(beam)
    options = {"sweeps": 3, "alpha": 0.9, "nonnegative": nonnegative} | (
        {"views_per_subset": size} if size else {}
    )
    order = {} if name == "sirt" else {"order": "sequential"}
    expected = formulas.row_action(case, name, case.start, **options)
    assert_close(case.solve(name=name, **options, **order).x, expected)


@pytest.mark.parametrize("beam", GEOMETRIES)
def test_cgls_takes_the_steps_of_lsqr(beam):
    case = tiny(beam)
    method = case.solve(name="cgls", sweeps=5)
    expected, _, _, norm, *_ = lsqr(case.matrix, case.p.ravel(), x0=case.start, iter_lim=5)
    assert_close(method.x, expected, 1e-3)
    assert method.squares == pytest.approx(norm**2, rel=1e-3)


def test_cgls_stays_at_the_minimum():
    case = tiny("fan")
    least = np.linalg.lstsq(case.matrix, case.p.ravel())[0]
    x = case.solve(name="cgls", sweeps=3000).x.ravel()
    assert np.linalg.norm(case.matrix @ x - case.p.ravel()) == pytest.approx(
        np.linalg.norm(case.matrix @ least - case.p.ravel()), rel=0.02
    )


def test_sirt_reports_the_residual_that_it_corrects():
    case = tiny("cone")
    squares = case.solve(name="sirt", sweeps=1).squares
    assert squares == pytest.approx(np.sum((case.A @ case.start - case.p) ** 2), rel=1e-4)


@pytest.mark.parametrize("order", ["sequential", "random", "bit-reversal", "golden"])
@pytest.mark.parametrize(("views", "size"), [(1, 1), (2, 5), (30, 1), (31, 4)])
def test_a_sweep_visits_each_view_once(order, views, size):
    subsets = Subsets(np.arange(views) * -12.0, size, order)
    parts = [np.arange(views)[part] for part in subsets.slices(3)]
    assert sorted(np.concatenate(parts)) == list(range(views))
    assert max(map(len, parts)) == subsets.largest <= size


def test_bit_reversal_is_the_textbook_order():
    assert Subsets(np.arange(8) * 22.5, order="bit-reversal").order(0).tolist() == [0, 4, 2, 6, 1, 5, 3, 7]


@pytest.mark.parametrize("arc", [180, 360, -360])
def test_golden_order_keeps_directions_apart_however_the_views_are_listed(arc):
    angles = np.random.default_rng(0).permutation(np.arange(90) * arc / 90)
    turns = np.diff(angles[Subsets(angles, order="golden").order(0)]) % 180
    assert np.minimum(turns, 180 - turns).min() > 55


def test_random_order_depends_on_the_seed_and_the_sweep_alone():
    def order(seed, sweep):
        return Subsets(np.arange(30.0), order="random", seed=seed).order(sweep).tolist()

    assert order(1, 0) == order(1, 0)
    assert order(1, 1) != order(1, 0) != order(2, 0)
