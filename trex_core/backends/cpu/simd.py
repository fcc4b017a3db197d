"""Vectors of float32 for Numba kernels, with + − × ÷ and the functions below.

All of it is generic LLVM vector code, so it compiles for any CPU. Memory is reached through raw pointers
(`pointers.py`) and is not bounds-checked. The makers here give eight lanes, and those of `wide.py` more.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS, _QUAD = ir.VectorType(_FLOAT, LANES), ir.VectorType(_INT, LANES), ir.VectorType(_FLOAT, 4)

Vector = Any


class Floats(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"float32x{lanes}")


_vector = Floats(LANES)
register_model(Floats)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(_FLOAT, kind.lanes))
)


def _among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, Floats)), None)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, *v: _call(builder, f"llvm.{name}.v{v[0].type.count}f32", v[0].type, *v)


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(picks)), list(picks)))


def _repeat(builder: Any, value: Any, lanes: int = LANES) -> Any:
    single = builder.insert_element(ir.Constant(ir.VectorType(value.type, lanes), None), value, _INT(0))
    return _shuffle(builder, single, single, [0] * lanes)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation on vectors, in which a number stands for a vector of itself."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _among(signature.return_type, *signature.args)
        widened = [
            value
            if kind == vector
            else _repeat(builder, context.cast(builder, value, kind, types.float32), vector.lanes)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *widened)

    return generate


def _typed(emit: Callable[..., Any], *kinds: Any) -> Any:
    return (_among(*kinds) or _vector)(*kinds), _lanewise(emit)


def _define_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _among(a, b))
    generate = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    for kinds in [(Floats, Floats), (Floats, types.Number), (types.Number, Floats)]:
        lower_builtin(function, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    return _typed(_llvm("fmuladd"), a, b, c)


@intrinsic
def least(_: Any, a: Any, b: Any) -> Any:
    """The smaller; `b` if either is NaN."""
    return _typed(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), a, b)


@intrinsic
def most(_: Any, a: Any, b: Any) -> Any:
    """The larger; `b` if either is NaN."""
    return _typed(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), a, b)


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _typed(_llvm("floor"), a)


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    return _typed(_llvm("fabs"), a)


@intrinsic
def one_if_above(_: Any, a: Any, b: Any) -> Any:
    return _typed(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), a.type), a, b)


@intrinsic
def any_above(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(a.type.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, b), _lanewise(emit)


def _at(builder: Any, pointer: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), kind.as_pointer())


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Truncates to whole numbers if `pointer` is one to uint32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        is_float = pointer.dtype == types.float32
        value = values[2] if is_float else builder.fptosi(values[2], ir.VectorType(_INT, vector.lanes))
        builder.store(value, _at(builder, values[0], values[1], value.type), align=4)

    return types.void(pointer, types.intp, vector), generate


def _transpose_quads(builder: Any, vectors: Any) -> list[Any]:
    """Transposes each 4×4 block of four vectors."""
    n = vectors[0].type.count

    def mixed(first: int, second: int, sources: Any, picks: tuple[int, ...], shift: int) -> Any:
        order = [quad + pick + shift for quad in range(0, n, 4) for pick in picks]
        return _shuffle(builder, sources[first], sources[second], order)

    pairs = [mixed(i, i + 1, vectors, (0, n, 1, n + 1), j) for i in (0, 2) for j in (0, 2)]
    return [mixed(i, i + 2, pairs, (0, 1, n, n + 1), j) for i in (0, 1) for j in (0, 2)]


def _quad_addresses(builder: Any, lanes: int, table: Any, offsets: Any, index: Any) -> list[Any]:
    slots = [builder.gep(offsets, [builder.add(index, index.type(lane))]) for lane in range(lanes)]
    return [_at(builder, table, builder.zext(builder.load(slot), index.type), _QUAD) for slot in slots]


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        picks = range(2 * parts[0].type.count)
        parts = [_shuffle(builder, parts[i], parts[i + 1], picks) for i in range(0, len(parts), 2)]
    return parts[0]


@intrinsic
def scatter_quads(_: Any, table: Any, offsets: Any, index: Any, vectors: Any) -> Any:
    """Adds four vectors where `gather_quads` reads them. Lanes may share an offset."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        joined = _transpose_quads(builder, cgutils.unpack_tuple(builder, values[3]))
        for lane, address in enumerate(_quad_addresses(builder, vectors.dtype.lanes, *values[:3])):
            first = lane // 4 * 4
            quad = _shuffle(builder, joined[lane % 4], joined[lane % 4], range(first, first + 4))
            builder.store(builder.fadd(builder.load(address, align=4, typ=_QUAD), quad), address, align=4)

    return types.void(table, offsets, types.intp, vectors), generate


@intrinsic
def store_before(_: Any, pointer: Any, index: Any, end: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, left = _at(builder, values[0], values[1], values[3].type), builder.sub(values[2], values[1])
        with builder.if_else(builder.icmp_signed(">=", left, left.type(vector.lanes)), likely=True) as (
            whole,
            part,
        ):
            with whole:
                builder.store(values[3], address, align=4)
            with part:
                arguments = values[3], address, _INT(4), _first_lanes(builder, left, vector.lanes)
                _call(builder, f"llvm.masked.store.v{vector.lanes}f32.p0", ir.VoidType(), *arguments)

    return types.void(pointer, types.intp, types.intp, vector), generate


def _first_lanes(builder: Any, count: Any, lanes: int) -> Any:
    numbers = ir.Constant(ir.VectorType(_INT, lanes), list(range(lanes)))
    return builder.icmp_signed("<", numbers, _repeat(builder, builder.trunc(count, _INT), lanes))


class Makers(NamedTuple):
    """The functions whose arguments do not tell how many lanes are wanted."""

    splat: Any
    lane_numbers: Any
    load: Any
    load_before: Any
    gather_quads: Any


@functools.cache
def makers(lanes: int) -> Makers:
    vector, floats = Floats(lanes), ir.VectorType(_FLOAT, lanes)

    def splat(_: Any, number: Any) -> Any:
        return vector(number), _lanewise(lambda builder, a: a)

    def lane_numbers(_: Any) -> Any:
        return vector(), _lanewise(lambda builder: ir.Constant(floats, [float(i) for i in range(lanes)]))

    def load(_: Any, pointer: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_at(builder, values[0], values[1], floats), align=4, typ=floats)

        return vector(pointer, types.intp), generate

    def load_before(_: Any, pointer: Any, index: Any, end: Any) -> Any:
        """`load`, with zeros in place of the elements from `end` on, which are not touched."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address, result = _at(builder, values[0], values[1], floats), cgutils.alloca_once(builder, floats)
            left = builder.sub(values[2], values[1])
            with builder.if_else(builder.icmp_signed(">=", left, left.type(lanes)), likely=True) as (
                whole,
                part,
            ):
                with whole:
                    builder.store(builder.load(address, align=4, typ=floats), result)
                with part:
                    arguments = (
                        address,
                        _INT(4),
                        _first_lanes(builder, left, lanes),
                        ir.Constant(floats, None),
                    )
                    builder.store(
                        _call(builder, f"llvm.masked.load.v{lanes}f32.p0", floats, *arguments), result
                    )
            return builder.load(result)

        return vector(pointer, types.intp, types.intp), generate

    def gather_quads(_: Any, table: Any, offsets: Any, index: Any) -> Any:
        """Four vectors, of which vector k holds table[offsets[index + lane] + k]."""
        result = types.UniTuple(vector, 4)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            quads = [builder.load(at, align=4, typ=_QUAD) for at in _quad_addresses(builder, lanes, *values)]
            joined = [_joined(builder, quads[i::4]) for i in range(4)]
            return context.make_tuple(builder, result, _transpose_quads(builder, joined))

        return result(table, offsets, types.intp), generate

    return Makers(*map(intrinsic, (splat, lane_numbers, load, load_before, gather_quads)))


splat, lane_numbers, load, load_before, gather_quads = makers(LANES)
