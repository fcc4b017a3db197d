"""Raw pointers and atomic counters for Numba kernels. Unlike a slice, a pointer costs nothing to pass."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Pointer = Any


@intrinsic
def start_of(_: Any, array: Any) -> Any:
    """A pointer to a contiguous array, which the caller must keep alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return (types.CPointer(array.dtype)(array), generate) if array.layout == "C" else None


@intrinsic
def shifted(_: Any, pointer: Any, elements: Any) -> Any:
    return pointer(pointer, types.intp), lambda _, builder, __, values: builder.gep(values[0], [values[1]])


@intrinsic
def as_offsets(_: Any, pointer: Any) -> Any:
    """The same memory as uint32."""
    result = types.CPointer(types.uint32)
    return result(pointer), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(result)
    )


@intrinsic
def prefetch(_: Any, pointer: Any, floats: Any) -> Any:
    """Asks for this much memory to be cached. The address need not be valid."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        number, count = ir.IntType(32), values[1]
        kind = ir.FunctionType(ir.VoidType(), [values[0].type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with cgutils.for_range_slice(builder, count.type(0), count, count.type(16)) as (index, _):
            builder.call(function, [builder.gep(values[0], [index]), number(0), number(3), number(1)])

    return types.void(pointer, types.intp), generate


@intrinsic
def atomic_raise(_: Any, counter: Any, value: Any) -> Any:
    """Raises the counter to at least `value`, and returns what it was."""
    return types.int64(counter, types.int64), lambda _, builder, __, v: builder.atomic_rmw(
        "max", *v, "acq_rel"
    )


@intrinsic
def atomic_add(_: Any, counter: Any, value: Any) -> Any:
    return types.int64(counter, types.int64), lambda _, builder, __, v: builder.atomic_rmw(
        "add", *v, "acq_rel"
    )


@intrinsic
def atomic_read(_: Any, counter: Any) -> Any:
    return types.int64(counter), lambda _, builder, __, values: builder.load_atomic(values[0], "acquire", 8)


@intrinsic
def yield_core(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return types.void(), generate
