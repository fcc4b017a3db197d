"""What makes an operator between arrays read like a matrix, to people and to SciPy."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from trex_core.backends.gpu.runtime import is_device_array
from trex_core.backends.projector import Array


class Matrix(ABC):
    dtype = np.dtype(np.float32)
    __array_ufunc__ = None  # so that NumPy leaves `y @ A` to us
    _domain: tuple[int, ...]
    _range: tuple[int, ...]

    @abstractmethod
    def __call__(
        self, array: Array, /, views: Sequence[int] | None = None, *, out: Array = None
    ) -> Array: ...

    @property
    @abstractmethod
    def T(self) -> "Matrix":
        """The exact adjoint."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, for arrays flattened in C order."""
        return math.prod(self._range), math.prod(self._domain)

    def __matmul__(self, array: Array) -> Array:
        """An array gives an array, a flat vector a flat vector, and columns of such vectors give columns."""
        array = array if is_device_array(array) else np.asarray(array)
        if array.shape == self._domain or array.ndim not in (1, 2) or len(array) != self.shape[1]:
            return self(array)
        if array.ndim == 1:
            return self(array.reshape(self._domain)).reshape(-1)
        result = np.empty_like(array, np.float32, shape=(self.shape[0], array.shape[1]))
        for index in range(array.shape[1]):
            result[:, index] = self @ array[:, index]
        return result

    def __rmatmul__(self, array: Array) -> Array:
        array = array if is_device_array(array) else np.asarray(array)
        return self.T @ array if array.shape == self._range else (self.T @ array.T).T

    def matvec(self, vector: Array) -> Array:
        return self @ vector.reshape(-1)

    def rmatvec(self, vector: Array) -> Array:
        return self.T @ vector.reshape(-1)
