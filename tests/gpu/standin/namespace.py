"""The `cupy` module, pretended. Each name must exist in the installed CuPy, and fit its signature."""

from contextlib import contextmanager
from types import SimpleNamespace

import cupy
import numpy as np

from tests.gpu.standin.array import WAITING, DeviceArray, call, call_ufunc, machine, real_signature
from tests.gpu.standin.kernels import RawKernel

# Others refuse a list or a number where NumPy would make an array of it.
TAKE_PLAIN_VALUES = {"zeros", "ones", "full", "empty", "arange", "linspace", "eye", "fftfreq", "rfftfreq"}
TAKE_SEQUENCES = {"stack", "concatenate", "hstack", "vstack"}


def checked(real, pretended):
    def function(*args, **kwargs):
        real_signature(real).bind(*args, **kwargs)
        return pretended(*args, **kwargs)

    return function


def _method(real, pretended):
    return lambda *args: checked(real, lambda _self, *args: pretended(*args))(None, *args)


def _poisoned(array):
    """Device memory is not cleared, so what is read before it is written must spoil the result."""
    array.host[...] = np.nan if array.dtype.kind in "fc" else 113
    return array


def _array(a, dtype=None, copy=None, order=None):
    if not isinstance(a, DeviceArray):
        machine.counts["uploads"] += 1
        return DeviceArray.new(np.array(a, dtype, order=order))
    if a.device.id != machine.current:
        return DeviceArray.new(np.array(a.host, dtype, order=order))
    return call(np.array, a, dtype, copy=copy, order=order)


@contextmanager
def _device(index):
    previous, machine.current = machine.current, index
    try:
        yield
    finally:
        machine.current = previous


def _transform(name):
    def transform(a, s, axes):
        # As CuPy does, leave the axis that was transformed last innermost.
        last = axes[-1] if name == "irfftn" else axes[0]
        return call(lambda x: getattr(np.fft, name)(x, s, axes).swapaxes(last, -1).copy(), a).swapaxes(
            last, -1
        )

    return checked(getattr(cupy.fft, name), transform)


class Namespace:
    def __init__(self, real, host):
        self._real, self._host = real, host

    def __getattr__(self, name):
        real, host = getattr(self._real, name), getattr(self._host, name)
        if real is host or not callable(real):
            return host if real is host else Namespace(real, host)
        if isinstance(real, cupy.ufunc) or isinstance(host, np.ufunc):
            return lambda *args, **kwargs: call_ufunc(name, *args, **kwargs)

        def function(*args, **kwargs):
            first = args[0][0] if name in TAKE_SEQUENCES else args[0]
            if name not in TAKE_PLAIN_VALUES and not isinstance(first, DeviceArray):
                raise TypeError(f"cupy.{name} was given a {type(first)}")
            machine.counts["downloads"] += name in WAITING
            result = call(host, *args, **kwargs)
            return _poisoned(result) if name in ("empty", "empty_like") else result

        return checked(real, function)


def build_namespace():
    xp = Namespace(cupy, np)
    xp.ndarray = DeviceArray
    xp.array = checked(cupy.array, lambda a, dtype=None, copy=True, order="K": _array(a, dtype, copy, order))
    xp.asarray = checked(cupy.asarray, lambda a, dtype=None, order=None: _array(a, dtype, None, order))
    xp.RawKernel = checked(cupy.RawKernel, lambda *args, **kwargs: RawKernel(*args, **kwargs))
    xp.fft = Namespace(cupy.fft, np.fft)
    xp.fft.rfftn, xp.fft.irfftn = _transform("rfftn"), _transform("irfftn")

    pool = SimpleNamespace(
        free_all_blocks=_method(cupy.cuda.MemoryPool.free_all_blocks, lambda: None),
        get_limit=_method(cupy.cuda.MemoryPool.get_limit, lambda: 0),
        total_bytes=_method(cupy.cuda.MemoryPool.total_bytes, lambda: machine.used_bytes),
    )
    xp.get_default_memory_pool = checked(cupy.get_default_memory_pool, lambda: pool)
    stream = SimpleNamespace(synchronize=_method(cupy.cuda.Stream.synchronize, lambda: None))
    memory = checked(
        cupy.cuda.runtime.memGetInfo,
        lambda: (machine.memory_bytes - machine.used_bytes, machine.memory_bytes),
    )
    xp.cuda = SimpleNamespace(
        Device=checked(cupy.cuda.Device, _device),
        get_current_stream=checked(cupy.cuda.get_current_stream, lambda: stream),
        runtime=SimpleNamespace(memGetInfo=memory),
    )
    return xp


STANDIN = build_namespace()
