"""The published formulas on dense matrices, in float64."""

import functools
import itertools

import numpy as np


def floored(sums, shape):
    """Row sums, in which a ray that grazes the grid counts as crossing one voxel."""
    return np.maximum(sums, sums.max() / max(shape[:2]))


def ray_sets(tiny, name, views_per_subset):
    rays = np.arange(tiny.p.size).reshape(tiny.p.shape)
    if name == "art":
        return rays.reshape(-1, 1)
    count = 1 if name == "sirt" else -(-len(rays) // views_per_subset)
    return [rays[first::count].ravel() for first in range(count)]


def quotient(top, bottom):
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def row_action(tiny, name, x, sweeps, alpha, nonnegative, views_per_subset=1, root=None):
    """Table I of the paper; with `root` = √(2μw), the first three rows of table II."""
    A, p, x = tiny.matrix, tiny.p.ravel(), x.copy()
    touched = tiny.touched.reshape(A.shape)
    power = 2 if name in ("art", "bicav") else 1
    R = np.ones(len(p)) if name == "os-sqs" else floored((A**power).sum(axis=1), tiny.shape)
    y = np.zeros(len(p))
    if root is not None:
        A, p, R = root[:, None] * A, root * p, root**power * R + 1
    for _, S in itertools.product(range(sweeps), ray_sets(tiny, name, views_per_subset)):
        if name == "art":
            C = np.ones(len(x))
        elif name == "os-sqs":
            C = A.T @ A.sum(axis=1) * len(S) / len(p)
        else:
            C = {"sart": A[S], "bicav": touched[S], "sirt": A, "bssart": A}[name].sum(axis=0)
        e = alpha * (p[S] - A[S] @ x - y[S]) / R[S]
        if root is not None:
            y[S] += e
        x += quotient(A[S].T @ e, C)
        if nonnegative:
            x = np.where(A[S[0]] > 0, np.maximum(x, 0), x) if name == "art" else np.maximum(x, 0)
    return np.maximum(x, 0) if nonnegative else x


def prox(tiny, name, u, weights, sweeps, alpha=1, nonnegative=True, views_per_subset=1):
    """`weights` is 2μw."""
    if name != "os-sqs":
        return row_action(tiny, name, u, sweeps, alpha, nonnegative, views_per_subset, np.sqrt(weights))
    A, p, x = tiny.matrix, tiny.p.ravel(), u.copy()
    C = A.T @ (weights * A.sum(axis=1)) + 1
    for _, S in itertools.product(range(sweeps), ray_sets(tiny, name, views_per_subset)):
        x += alpha * (len(p) / len(S) * A[S].T @ (weights[S] * (p[S] - A[S] @ x)) + u - x) / C
        x = np.maximum(x, 0) if nonnegative else x
    return x


@functools.cache
def differences(shape, prior):
    """[direction, voxel, voxel] and each direction's length. For `sad`, to all 8 or 26 neighbours."""
    steps = [step for step in itertools.product((-1, 0, 1), repeat=len(shape)) if any(step)]
    steps = steps if prior == "sad" else np.eye(len(shape), dtype=int)
    D = np.zeros((len(steps), *shape, *shape))
    for (direction, step), here in itertools.product(enumerate(steps), np.ndindex(shape)):
        there = np.add(here, step)
        if (there >= 0).all() and (there < shape).all():
            D[direction, *here, *there] = 1
            D[direction, *here, *here] = -1
    return D.reshape(len(steps), np.prod(shape), -1), np.linalg.norm(steps, axis=1)


def trex(tiny, solver, prior, weights, sigma, rho, steps, **prox_options):
    """The paper's linearised ADMM, with K = σD."""
    K = sigma * differences(tiny.shape, prior)[0]
    norm = {2: 24, 3: 72}[len(tiny.shape)] if prior == "sad" else 4 * len(tiny.shape)
    mu = 1 / (rho * sigma**2 * norm)
    x = tiny.start
    z = K @ x
    y = np.zeros_like(z)
    for _ in range(steps):
        u = x - rho * mu * np.einsum("dij,di", K, K @ x - z + y)
        x = prox(tiny, solver, u, 2 * mu * weights, **prox_options)
        v = K @ x + y
        size = np.linalg.norm(v, axis=0) if prior == "itv" else np.abs(v)
        z = v - sigma / rho * v / np.maximum(sigma / rho, size)
        y = v - z
    return x


def fair_gradient(shape, x, beta, delta):
    """By central differences of the potential as printed."""
    a, b = 0.0558, 1.6395

    def potential(t):
        s = np.abs(t / delta)
        return delta**2 / b**3 * (a * b**2 / 2 * s**2 + b * (b - a) * s + (a - b) * np.log1p(b * s))

    D, distances = differences(shape, "sad")
    slopes = (potential(D @ x + 1e-7) - potential(D @ x - 1e-7)) / 2e-7
    return beta / 2 * np.einsum("dij,di", D, slopes / distances[:, None])


def haar_bands(shape):
    """[band, voxel, voxel]: two levels of the undecimated periodic Haar transform, as Kronecker products."""
    bands, smooth = [], np.eye(np.prod(shape))
    for shift in (1, 2):
        pairs = [
            [(np.eye(n) + sign * np.roll(np.eye(n), shift, axis=1)) / 2 for sign in (1, -1)] for n in shape
        ]
        level = [functools.reduce(np.kron, filters) @ smooth for filters in itertools.product(*pairs)]
        smooth = level[0]
        bands += level[1:]
    return np.stack(bands)
