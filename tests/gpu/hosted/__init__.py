"""The real CuPy and NVRTC on a machine with no GPU.

CuPy reaches CUDA through the function tables of `cuda.bindings`. `install` points those at `runtime.py`
before CuPy loads. That runs NVRTC's PTX as C. cuFFT is NumPy's FFT, and CUB and nvmath are off.
"""

import ctypes
import functools
import inspect
import os
import shutil
import sys
import traceback
from importlib.util import find_spec

import numpy as np

from trex_core.backends.gpu import driver

_WORDS = 11  # the most arguments of any function; all are integers or pointers
_UNKNOWN_ERROR = 999
_kept = []


def is_possible():
    """CuPy can be bound to only one CUDA, so not on a machine that has a real one."""
    return bool(
        find_spec("cupy") and find_spec("nvidia") and shutil.which("gcc") and not driver.find_driver()
    )


@functools.cache
def install():
    """For the rest of this process. Returns the `Runtime`."""
    from cuda.bindings import cydriver, cyruntime

    from tests.gpu.hosted.kernels import CACHE
    from tests.gpu.hosted.runtime import Runtime

    assert "cupy" not in sys.modules, "CuPy has already bound the real CUDA"
    CACHE.mkdir(exist_ok=True)
    os.environ |= {
        "CUPY_COMPILE_WITH_PTX": "1",
        "CUPY_ACCELERATORS": "",
        "CUPY_CACHE_DIR": str(CACHE / "cupy"),
    }
    runtime, python = Runtime(), ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyCapsule_GetName", python))
    capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(("PyCapsule_New", python))
    for table in (cyruntime.__pyx_capi__, cydriver.__pyx_capi__):
        for name in [name for name in table if name.startswith("cu")]:
            callback = _callback(runtime, name)
            _kept.extend([table[name], callback])
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(callback))  # CuPy frees its memory as Python exits
            table[name] = capsule(ctypes.cast(callback, ctypes.c_void_p), name_of(table[name]), None)
    _replace_cufft()
    return runtime


def _callback(runtime, name):
    method = getattr(runtime, name, None)
    count, is_finalizing = len(inspect.signature(method).parameters) if method else 0, sys.is_finalizing

    def call(*words):
        try:
            return 0 if is_finalizing() else getattr(runtime, name)(*words[:count]) or 0
        except Exception:
            runtime.fault = traceback.format_exc()
            print(runtime.fault, file=sys.stderr)
            return _UNKNOWN_ERROR

    return ctypes.CFUNCTYPE(ctypes.c_uint64, *[ctypes.c_uint64] * _WORDS)(call)


def on_host(array):
    """The memory of a contiguous CuPy array."""
    memory = (ctypes.c_char * max(array.nbytes, 1)).from_address(array.data.ptr)
    return np.ndarray(array.shape, array.dtype, memory)


def _replace_cufft():
    import cupy
    from cupy.cuda import cufft
    from cupy.fft import _fft

    to_complex, to_real = (cufft.CUFFT_R2C, cufft.CUFFT_D2Z), (cufft.CUFFT_C2R, cufft.CUFFT_Z2D)

    class Plan:
        @classmethod
        def _create(cls, length, kind, *_, **__):
            plan = cls()
            plan.length, plan.kind = length, kind
            return plan

        def get_output_array(self, array):
            if self.kind in to_complex:
                return cupy.empty(
                    (*array.shape[:-1], self.length // 2 + 1), np.result_type(array.dtype, np.complex64)
                )
            return cupy.empty(
                (*array.shape[:-1], self.length), array.real.dtype if self.kind in to_real else array.dtype
            )

        def fft(self, array, out, direction):
            values = on_host(array)
            if direction == cufft.CUFFT_FORWARD:
                on_host(out)[...] = (np.fft.rfft if self.kind in to_complex else np.fft.fft)(values)
            else:
                inverse = np.fft.irfft if self.kind in to_real else np.fft.ifft
                on_host(out)[...] = inverse(values, self.length, norm="forward")

    cufft.Plan1d, _fft.get_plan_cache, _fft._default_fft_func = Plan, dict, lambda *_, **__: _fft._fft
