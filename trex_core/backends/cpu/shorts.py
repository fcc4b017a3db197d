"""More functions for the vectors of `simd.py`: square roots, and int16 in memory."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from trex_core.backends.cpu.simd import _FLOATS, _INTS, LANES, _at, _call, _lanewise, _vector

_SHORTS = ir.VectorType(ir.IntType(16), LANES)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _vector(a), _lanewise(lambda builder, a: _call(builder, "llvm.sqrt.v8f32", _FLOATS, a))


@intrinsic
def load_shorts(_: Any, pointer: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shorts = builder.load(_at(builder, values[0], values[1], _SHORTS), align=2, typ=_SHORTS)
        return builder.sitofp(shorts, _FLOATS)

    return _vector(pointer, types.intp), generate


@intrinsic
def store_shorts(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Rounds to the nearest."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        whole = builder.fptosi(_call(builder, "llvm.rint.v8f32", _FLOATS, values[2]), _INTS)
        builder.store(builder.trunc(whole, _SHORTS), _at(builder, values[0], values[1], _SHORTS), align=2)

    return types.void(pointer, types.intp, _vector), generate
