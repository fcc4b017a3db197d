"""The steered prior in plain float64 NumPy, with matrices where the kernels have unrolled formulas."""

import numpy as np
from scipy import ndimage

from trex_core.backends.steered import GUIDE_CHANNELS, SATURATION, UNIT, channel_length, window


def differences(x):
    return np.stack([np.diff(x, axis=a, append=np.take(x, [-1], a)) for a in range(x.ndim)], axis=-1)


def metric(x, edge, width):
    g = np.clip(differences(x.astype(float)) / edge, -100, 100)
    tensor = g[..., :, None] * g[..., None, :]
    for axis, size in enumerate(x.shape):
        tensor = ndimage.correlate1d(tensor, window(width, size), axis, mode="constant")
    tensor /= 1 + SATURATION * np.trace(tensor, axis1=-2, axis2=-1)[..., None, None]
    inverse = np.linalg.inv(np.eye(x.ndim) + tensor)
    scale = (np.trace(inverse, axis1=-2, axis2=-1) / (inverse**2).sum((-2, -1))) ** (3 / 8)
    matrices = np.linalg.inv(np.linalg.cholesky(np.eye(x.ndim) + tensor)) * scale[..., None, None]
    for axis in range(x.ndim):
        np.moveaxis(matrices, axis, 0)[-1, ..., axis] = 0
    return matrices


def new_arrays(shape):
    length = channel_length(shape)
    return np.zeros((GUIDE_CHANNELS[len(shape)], length), np.int16), np.zeros((len(shape), length), np.int16)


def unpack(guide, shape):
    """M and the pull."""
    area, size = np.prod(shape[1:]), np.prod(shape)
    assert not guide[:, :area].any()
    assert not guide[:, area + size :].any()
    channels = guide[:, area : area + size].T.reshape(*shape, -1) / UNIT
    matrices = np.zeros((*shape, len(shape), len(shape)))
    matrices[(..., *np.tril_indices(len(shape)))] = channels[..., :-1]
    return matrices, channels[..., -1]
