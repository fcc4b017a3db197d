"""Tiny problems, each with its dense matrix."""

import functools
from dataclasses import dataclass

import numpy as np

from tests.backends.dense import dense_matrix, small_geometry
from trex_core import Spec
from trex_core.backends.cpu.backend import CpuBackend
from trex_core.methods import method_class
from trex_core.methods.base import Problem

GEOMETRIES = {
    "fan": small_geometry("fan"),
    "cone": small_geometry("cone", shape=(4, 6, 7), columns=11, center_px=5.2, rows=6, center_row_px=2.4),
}


@dataclass(frozen=True)
class Tiny:
    problem: Problem
    A: np.ndarray
    """[view, ray, voxel]"""
    touched: np.ndarray
    p: np.ndarray
    w: np.ndarray
    start: np.ndarray

    @property
    def shape(self):
        return self.problem.projector.volume_shape

    @property
    def matrix(self):
        return self.A.reshape(self.p.size, -1)

    def solve(self, **options):
        return run(self.problem, self.start, **options)


def make_problem(geometry, data, weights):
    backend = CpuBackend()
    projector = backend.projector(geometry)
    data, weights = (np.reshape(array, projector.data_shape).astype(np.float32) for array in (data, weights))
    return Problem(backend, projector, data, weights.copy, has_weights=True)


@functools.cache
def tiny(beam):
    geometry, random = GEOMETRIES[beam], np.random.default_rng(1)
    A = dense_matrix(geometry)
    truth = np.repeat(random.choice([0, 0.1, 0.3], A.shape[2]), 3)[: A.shape[2]]
    p = A @ truth + random.normal(0, 0.02, A.shape[:2])
    w = np.exp(p.min() - p)
    start = random.uniform(0, 0.05, A.shape[2])
    return Tiny(make_problem(geometry, p, w), A, dense_matrix(geometry, power=0), p, w, start)


def build(problem, start=0.0, **options):
    spec = Spec.parse({"method": options}).method
    x = np.zeros(problem.projector.volume_shape, np.float32)
    x.reshape(-1)[:] = start
    return method_class(spec.name)(problem, spec, x)


def advance(method, sweeps):
    for _ in range(sweeps):
        method.squares = None if (squares := method.sweep()) is None else float(squares)
        method.sweeps_done += 1
    return method


def run(problem, start=0.0, **options):
    method = build(problem, start, **options)
    return advance(method, method.spec.sweeps)


def assert_close(actual, expected, tolerance=2e-4):
    np.testing.assert_allclose(np.ravel(actual), np.ravel(expected), atol=tolerance * np.abs(expected).max())
