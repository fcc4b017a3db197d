"""An array that computes with NumPy but allows only what CuPy's allows, and counts what costs on a device."""

import ast
import inspect
import operator
import re
import threading
import weakref
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace

import cupy
import numpy as np

# The size of their answer depends on the data, or they check it, so CuPy waits for the device.
WAITING = {"nonzero", "flatnonzero", "argwhere", "unique", "compress", "extract", "bincount", "histogram"}
WAITING |= {"percentile", "quantile", "median", "item", "tolist", "tobytes"}


@dataclass
class Machine:
    """The state of the pretended GPUs."""

    counts: Counter = field(default_factory=Counter)
    """uploads, downloads (each a wait for the device), launches, and allocations of more than a scalar."""
    launched: set = field(default_factory=set)
    thread: threading.local = field(default_factory=threading.local)
    memory_bytes: int = 2**33
    used_bytes: int = 0
    peak_bytes: int = 0
    backwards: bool = False
    """Run the threads of a launch in reverse order."""
    only_last_block: bool = False

    @property
    def current(self):
        """As in CUDA, each thread has its own."""
        return getattr(self.thread, "device", 0)

    @current.setter
    def current(self, index):
        self.thread.device = index

    def allocate(self, host):
        if self.used_bytes + host.nbytes > self.memory_bytes:
            raise cupy.cuda.memory.OutOfMemoryError(host.nbytes, self.used_bytes)
        self.used_bytes += host.nbytes
        self.peak_bytes = max(self.peak_bytes, self.used_bytes)
        self.counts["allocations"] += host.size > 1
        weakref.finalize(host, self._release, host.nbytes)

    def _release(self, nbytes):
        self.used_bytes -= nbytes


machine = Machine()


@cache
def real_signature(function):
    """Compiled functions state theirs, with C types, only in the docstring's first line."""
    try:
        return inspect.signature(function)
    except ValueError:
        text = re.match(r"[\w.]+\((.*)\)", function.__doc__)[1]
    parameters = [re.sub(r"^[\w.]+ (?=\w)", "", part.strip()) for part in text.split(",")]
    scope = {}
    exec(ast.unparse(ast.parse(f"def function({', '.join(parameters)}): pass")), scope)
    return inspect.signature(scope["function"])


def unwrap(value):
    if isinstance(value, DeviceArray):
        if value.device.id != machine.current:
            raise ValueError(f"an array of device {value.device.id} was used on device {machine.current}")
        return value.host
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return type(value)(map(unwrap, value)) if isinstance(value, list | tuple) else value


def call(function, *args, **kwargs):
    """Run a NumPy function on device arrays. Scalars come back as arrays without axes, as in CuPy."""
    given = [value for value in (*args, *kwargs.values()) if isinstance(value, DeviceArray)]
    with np.errstate(all="ignore"):
        result = function(*unwrap(args), **{name: unwrap(value) for name, value in kwargs.items()})
    return _wrap(result, given)


def _wrap(result, given):
    if isinstance(result, list | tuple):
        return type(result)(_wrap(part, given) for part in result)
    if not isinstance(result, np.ndarray | np.generic):
        return result
    for array in given:
        if result is array.host:
            return array
    if isinstance(result, np.ndarray) and any(_owner(result) is _owner(array.host) for array in given):
        return DeviceArray(result)
    return DeviceArray.new(result)


def _owner(host):
    return host.base if isinstance(host.base, np.ndarray) else host


def call_ufunc(name, *args, **kwargs):
    if not hasattr(cupy, name) or set(kwargs) - {"out", "dtype", "casting"}:
        raise TypeError(f"CuPy has no {name} with {sorted(kwargs)}")
    if any(isinstance(value, list | tuple) for value in args):
        raise TypeError("Unsupported type <class 'list'>")
    return call(getattr(np, name), *args, **kwargs, order="C")


class DeviceArray:
    __array_priority__ = 100
    __hash__ = None

    def __init__(self, host, device=None):
        self.host = host
        self.device = SimpleNamespace(id=machine.current if device is None else device)

    @classmethod
    def new(cls, values):
        host = np.asarray(values)
        assert host.dtype.kind in "biufc" and host.dtype.isnative, f"CuPy has no {host.dtype}"
        machine.allocate(_owner(host))
        return cls(host)

    @property
    def __cuda_array_interface__(self):
        return {**self.host.__array_interface__, "stream": 1}

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __array_ufunc__(self, ufunc, method, *args, **kwargs):
        if method != "__call__":
            return NotImplemented
        if "out" in kwargs:
            (kwargs["out"],) = kwargs["out"]
        return call_ufunc(ufunc.__name__, *args, **kwargs)

    def __array_function__(self, function, types, args, kwargs):
        from tests.gpu.standin.namespace import STANDIN

        if np.ndarray in types or function.__module__ != "numpy":
            return NotImplemented
        return getattr(STANDIN, function.__name__)(*args, **kwargs)

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        real = getattr(cupy.ndarray, name)
        if not callable(real):
            value = getattr(self.host, name)
            return DeviceArray(value, self.device.id) if isinstance(value, np.ndarray) else value

        def method(*args, **kwargs):
            real_signature(real).bind(self, *args, **kwargs)
            machine.counts["downloads"] += name in WAITING
            return call(getattr(np.ndarray, name), self, *args, **kwargs)

        return method

    def get(self, out=None):
        machine.counts["downloads"] += 1
        if out is None:
            return self.host.copy()
        assert type(out) is np.ndarray and (out.shape, out.dtype) == (self.shape, self.dtype)
        assert out.flags.c_contiguous
        out[...] = self.host
        return out

    def set(self, arr):
        machine.counts["uploads"] += 1
        assert isinstance(arr, np.ndarray) and (arr.shape, arr.dtype) == (self.shape, self.dtype)
        assert self.flags.c_contiguous
        self.host[...] = arr

    def _key(self, key):
        parts = []
        for part in key if isinstance(key, tuple) else (key,):
            if isinstance(part, list | np.ndarray):
                machine.counts["uploads"] += 1
            elif isinstance(part, DeviceArray):
                part = unwrap(part)
                machine.counts["downloads"] += part.dtype == bool
            parts.append(part)
        # With an ellipsis, one element is a view rather than a scalar.
        return tuple(parts) if any(part is ... for part in parts) else (*parts, ...)

    def __getitem__(self, key):
        result = self.host[self._key(key)]
        if _owner(result) is _owner(self.host):
            return DeviceArray(result, self.device.id)
        return DeviceArray.new(result)

    def __setitem__(self, key, value):
        if isinstance(value, list | tuple):
            raise ValueError("non-scalar value cannot be used for fill")
        unwrap(self)[self._key(key)] = unwrap(value)

    def __len__(self):
        return len(self.host)

    def __iter__(self):
        return (self[index] for index in range(len(self)))

    def __repr__(self):
        return f"DeviceArray({self.host!r})"


def _add_operators():
    def waiting(convert):
        return lambda self, *args: convert(self.get()[()], *args)

    for convert in (float, int, bool, complex, format):
        setattr(DeviceArray, f"__{convert.__name__}__", waiting(convert))
    unary = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}
    comparisons = {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
    for symbol, name in (unary | comparisons | {"eq": "equal", "ne": "not_equal"}).items():
        setattr(DeviceArray, f"__{symbol}__", lambda *args, name=name: call_ufunc(name, *args))
    binary = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "true_divide", "pow": "power"}
    binary |= {"floordiv": "floor_divide", "mod": "remainder", "and": "bitwise_and", "or": "bitwise_or"}
    for symbol, name in binary.items():
        setattr(DeviceArray, f"__{symbol}__", lambda a, b, name=name: call_ufunc(name, a, b))
        setattr(DeviceArray, f"__r{symbol}__", lambda a, b, name=name: call_ufunc(name, b, a))
        setattr(DeviceArray, f"__i{symbol}__", lambda a, b, name=name: call_ufunc(name, a, b, out=a))
    DeviceArray.__matmul__ = lambda a, b: call(operator.matmul, a, b)


_add_operators()
