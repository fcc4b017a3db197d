"""The stand-in refuses what CuPy refuses, and counts what it should: the other tests rest on that."""

import numpy as np
import pytest

from trex_core.backends.gpu import runtime

MISTAKES = {
    "implicit conversion": lambda xp, a: np.asarray(a),
    "host operand": lambda xp, a: a + np.ones(3),
    "host operand first": lambda xp, a: np.ones(3) * a,
    "list operand": lambda xp, a: xp.maximum(a, [1, 2, 3]),
    "host assignment": lambda xp, a: a.__setitem__(..., np.ones(3)),
    "assignment to the host": lambda xp, a: np.ones(3).__setitem__(..., a),
    "where": lambda xp, a: xp.divide(a, a, out=a, where=a > 0),
    "missing argument": lambda xp, a: a.max(initial=0),
    "missing function": lambda xp, a: xp.errstate(all="ignore"),
    "as an index": lambda xp, a: range(a.argmax()),
}


@pytest.mark.parametrize("mistake", MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_is_refused(gpu, mistake):
    with pytest.raises((TypeError, ValueError, AttributeError)):
        mistake(gpu.xp, gpu.xp.ones(3))


@pytest.mark.parametrize(
    ("action", "cost"),
    [
        (lambda xp, a: float(a.sum()), {"downloads": 1}),
        (lambda xp, a: bool(a[0] > 0), {"downloads": 1}),
        (lambda xp, a: a[[0]], {"uploads": 1}),
        (lambda xp, a: a * 2, {"allocations": 1}),
        (lambda xp, a: xp.multiply(a[1:], 2, out=a[1:]), {}),
    ],
)
def test_costs_are_counted(machine, action, cost):
    xp = runtime.load_cupy()
    array = xp.ones(3)
    machine.counts.clear()
    action(xp, array)
    assert +machine.counts == cost
