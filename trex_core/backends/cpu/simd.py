"""A vector of eight float32 for Numba kernels, with + − × ÷ and the functions below.

All of it is generic LLVM vector code, so it compiles for any CPU. Memory is reached through raw pointers
(`pointers.py`) and is not bounds-checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS, _QUAD = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES), ir.VectorType(_FLOAT, 4)

Vector = Any


class Float32x8(types.Type):  # type: ignore[misc]
    pass


_vector = Float32x8("float32x8")
register_model(Float32x8)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(picks)), list(picks)))


def _repeat(builder: Any, value: Any) -> Any:
    single = builder.insert_element(ir.Constant(ir.VectorType(value.type, LANES), None), value, _INT(0))
    return _shuffle(builder, single, single, [0] * LANES)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    return value if kind == _vector else _repeat(builder, context.cast(builder, value, kind, types.float32))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation on vectors, in which a number stands for eight of itself."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(
            builder, *(_widen(context, builder, *a) for a in zip(values, signature.args, strict=True))
        )

    return generate


def _define_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _vector if _vector in (a, b) else None)
    generate = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    for kinds in [(Float32x8, Float32x8), (Float32x8, types.Number), (types.Number, Float32x8)]:
        lower_builtin(function, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@intrinsic
def splat(_: Any, number: Any) -> Any:
    return _vector(number), _lanewise(lambda builder, a: a)


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _vector(), _lanewise(lambda builder: ir.Constant(_FLOATS, [float(i) for i in range(LANES)]))


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    return _vector(a, b, c), _lanewise(lambda builder, *v: _call(builder, "llvm.fmuladd.v8f32", _FLOATS, *v))


@intrinsic
def least(_: Any, a: Any, b: Any) -> Any:
    """The smaller; `b` if either is NaN."""
    return _vector(a, b), _lanewise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
    )


@intrinsic
def most(_: Any, a: Any, b: Any) -> Any:
    """The larger; `b` if either is NaN."""
    return _vector(a, b), _lanewise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
    )


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _vector(a), _lanewise(lambda builder, a: _call(builder, "llvm.floor.v8f32", _FLOATS, a))


@intrinsic
def one_if_above(_: Any, a: Any, b: Any) -> Any:
    return _vector(a, b), _lanewise(
        lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), _FLOATS)
    )


@intrinsic
def any_above(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), _lanewise(emit)


def _at(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), kind.as_pointer())


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_at(builder, values[0], values[1], _FLOATS), align=4, typ=_FLOATS)

    return _vector(pointer, types.intp), generate


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Truncates to whole numbers if `pointer` is one to uint32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = values[2] if pointer.dtype == types.float32 else builder.fptosi(values[2], _INTS)
        builder.store(value, _at(builder, values[0], values[1], value.type), align=4)

    return types.void(pointer, types.intp, _vector), generate


def _transpose_quads(builder: Any, vectors: Any) -> list[Any]:
    """Transposes the 4×4 block in each half of four vectors."""
    pairs = [
        _shuffle(builder, vectors[i], vectors[i + 1], [k + j for k in (0, 8, 1, 9, 4, 12, 5, 13)])
        for i in (0, 2)
        for j in (0, 2)
    ]
    return [
        _shuffle(builder, pairs[i], pairs[i + 2], [k + j for k in (0, 1, 8, 9, 4, 5, 12, 13)])
        for i in (0, 1)
        for j in (0, 2)
    ]


def _quad_addresses(builder: Any, table: Any, offsets: Any, index: Any) -> list[Any]:
    slots = [builder.gep(offsets, [builder.add(index, index.type(lane))]) for lane in range(LANES)]
    return [_at(builder, table, builder.zext(builder.load(slot), index.type), _QUAD) for slot in slots]


@intrinsic
def gather_quads(_: Any, table: Any, offsets: Any, index: Any) -> Any:
    """Four vectors, of which vector k holds table[offsets[index + lane] + k]."""
    result = types.UniTuple(_vector, 4)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        quads = [builder.load(address, align=4, typ=_QUAD) for address in _quad_addresses(builder, *values)]
        joined = [_shuffle(builder, quads[i], quads[i + 4], range(LANES)) for i in range(4)]
        return context.make_tuple(builder, result, _transpose_quads(builder, joined))

    return result(table, offsets, types.intp), generate


@intrinsic
def scatter_quads(_: Any, table: Any, offsets: Any, index: Any, vectors: Any) -> Any:
    """Adds four vectors where `gather_quads` reads them. Lanes may share an offset."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        joined = _transpose_quads(builder, cgutils.unpack_tuple(builder, values[3]))
        for lane, address in enumerate(_quad_addresses(builder, *values[:3])):
            half = lane // 4 * 4
            quad = _shuffle(builder, joined[lane % 4], joined[lane % 4], range(half, half + 4))
            builder.store(builder.fadd(builder.load(address, align=4, typ=_QUAD), quad), address, align=4)

    return types.void(table, offsets, types.intp, vectors), generate


@intrinsic
def load_before(_: Any, pointer: Any, index: Any, end: Any) -> Any:
    """`load`, with zeros in place of the elements from `end` on, which are not touched."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, result = _at(builder, values[0], values[1], _FLOATS), cgutils.alloca_once(builder, _FLOATS)
        left = builder.sub(values[2], values[1])
        with builder.if_else(builder.icmp_signed(">=", left, left.type(LANES)), likely=True) as (whole, part):
            with whole:
                builder.store(builder.load(address, align=4, typ=_FLOATS), result)
            with part:
                arguments = address, _INT(4), _first_lanes(builder, left), ir.Constant(_FLOATS, None)
                builder.store(_call(builder, "llvm.masked.load.v8f32.p0", _FLOATS, *arguments), result)
        return builder.load(result)

    return _vector(pointer, types.intp, types.intp), generate


@intrinsic
def store_before(_: Any, pointer: Any, index: Any, end: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, left = _at(builder, values[0], values[1], _FLOATS), builder.sub(values[2], values[1])
        with builder.if_else(builder.icmp_signed(">=", left, left.type(LANES)), likely=True) as (whole, part):
            with whole:
                builder.store(values[3], address, align=4)
            with part:
                arguments = values[3], address, _INT(4), _first_lanes(builder, left)
                _call(builder, "llvm.masked.store.v8f32.p0", ir.VoidType(), *arguments)

    return types.void(pointer, types.intp, types.intp, _vector), generate


def _first_lanes(builder: Any, count: Any) -> Any:
    lanes = ir.Constant(_INTS, list(range(LANES)))
    return builder.icmp_signed("<", lanes, _repeat(builder, builder.trunc(count, _INT)))
