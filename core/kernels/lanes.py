"""Sixteen floats that kernels work on at once, with Python's own operators.

LLVM gives them whatever vector registers the CPU has. A plain loop is vectorised only if the compiler can
prove that its arrays do not overlap, and it gives up on a loop with as many as the classifier's.
Places count along an array's memory, whatever its shape, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16
HALF = LANES // 2
Lanes = Any
_FLOATS, _INDICES = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
TYPE = _LanesType("lanes")


class _OnLanes(AbstractTemplate):  # type: ignore[misc]
    def generic(self, kinds: Any, keywords: Any) -> Any:
        return TYPE(*kinds) if TYPE in kinds else None


def picked(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == TYPE:
        return value
    number = context.cast(builder, value, kind, types.float32)
    one = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return picked(builder, one, one, [0] * LANES)


def _define(function: Any, build: Callable[..., Any]) -> None:
    """For two operands, of which one may be a number."""
    infer_global(function)(type("Template", (_OnLanes,), {}))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return build(builder, *(as_lanes(context, builder, *pair) for pair in pairs))

    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *kinds)(lower)


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


_define(operator.add, lambda builder, *pair: builder.fadd(*pair, flags=["contract"]))
_define(operator.sub, lambda builder, *pair: builder.fsub(*pair, flags=["contract"]))
_define(operator.mul, lambda builder, *pair: builder.fmul(*pair, flags=["contract"]))
_define(operator.truediv, lambda builder, *pair: builder.fdiv(*pair, flags=["arcp"]))
_define(operator.gt, lambda builder, *pair: builder.uitofp(builder.fcmp_ordered(">", *pair), _FLOATS))
_define(operator.lt, lambda builder, *pair: builder.uitofp(builder.fcmp_ordered("<", *pair), _FLOATS))
infer_global(abs)(_OnLanes)
lower_builtin(abs, _LanesType)(
    lambda context, builder, signature, values: builder.bitcast(
        builder.and_(builder.bitcast(values[0], _INDICES), _INDICES([2**31 - 1] * LANES)), _FLOATS
    )
)


def pointer(context: Any, builder: Any, kind: Any, array: Any, place: Any, count: int) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [place])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer())


def _widened(builder: Any, dtype: Any, elements: Any) -> Any:
    if dtype == types.float32:
        return elements
    return (builder.sitofp if dtype.signed else builder.uitofp)(elements, _FLOATS)


def narrowed(builder: Any, dtype: Any, lanes: Any) -> Any:
    if dtype == types.float32:
        return lanes
    low, high, half = (
        _FLOATS([float(n)] * LANES) for n in (dtype.minval, dtype.maxval, 2**dtype.bitwidth + 0.5)
    )
    whole = builder.fptosi(
        builder.fadd(_smaller(builder, _larger(builder, lanes, low), high), half), _INDICES
    )
    return builder.trunc(whole, ir.VectorType(ir.IntType(dtype.bitwidth), LANES))


def _load(typing: Any, array: Any, place: Any) -> Any:
    """Sixteen numbers in a row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = pointer(context, builder, array, values[0], values[1], LANES)
        return _widened(builder, array.dtype, builder.load(row, align=1))

    return TYPE(array, types.intp), lower


def _store(typing: Any, array: Any, place: Any, lanes: Any) -> Any:
    """The reverse of `load`. For integers, values are rounded and clipped."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        elements = narrowed(builder, array.dtype, as_lanes(context, builder, lanes, values[2]))
        builder.store(elements, pointer(context, builder, array, values[0], values[1], LANES), align=1)

    return types.void(array, types.intp, lanes), lower


def patches(height: int, channels: int = 1) -> tuple[Any, Any]:
    """How to read and write a patch of sixteen numbers, in so many rows that lie `stride` apart.

    Pixels with several channels are read as lanes for each.
    """
    width = LANES // height

    def rows(context: Any, builder: Any, kind: Any, values: Any, count: int) -> list[Any]:
        array, place, stride = values[:3]
        starts = (builder.add(place, builder.mul(stride, stride.type(row))) for row in range(height))
        return [pointer(context, builder, kind, array, at, count) for at in starts]

    def read(typing: Any, plane: Any, place: Any, stride: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = [
                builder.load(at, align=1) for at in rows(context, builder, plane, values, width * channels)
            ]
            while len(parts) > 2:
                both = range(2 * parts[0].type.count)
                parts = [picked(builder, parts[k], parts[k + 1], both) for k in range(0, len(parts), 2)]
            orders = (range(k, LANES * channels, channels) for k in range(channels))
            each = [
                _widened(builder, plane.dtype, picked(builder, parts[0], parts[-1], order))
                for order in orders
            ]
            return context.make_tuple(builder, signature.return_type, each) if channels > 1 else each[0]

        return (types.UniTuple(TYPE, channels) if channels > 1 else TYPE)(
            plane, types.intp, types.intp
        ), lower

    def write(typing: Any, plane: Any, place: Any, stride: Any, lanes: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            value = narrowed(builder, plane.dtype, as_lanes(context, builder, lanes, values[3]))
            for row, at in enumerate(rows(context, builder, plane, values, width)):
                builder.store(
                    picked(builder, value, value, range(row * width, (row + 1) * width)), at, align=1
                )

        return types.void(plane, types.intp, types.intp, lanes), lower

    return intrinsic(read), intrinsic(write)


def _folding(build: Callable[..., Any]) -> Any:
    """Of all the lanes, in each of them."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = values[0]
        for reach in (8, 4, 2, 1):
            lanes = build(builder, lanes, picked(builder, lanes, lanes, [k ^ reach for k in range(LANES)]))
        return lanes

    return intrinsic(lambda typing, lanes: (TYPE(TYPE), lower))


def fetch_line(builder: Any, address: Any) -> None:
    """Into the cache, without waiting for it. Any address will do."""
    word, byte = ir.IntType(32), cgutils.voidptr_t
    kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
    fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(fetch, [builder.bitcast(address, byte), word(0), word(3), word(1)])


def _fetch(typing: Any, array: Any, place: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        fetch_line(builder, pointer(context, builder, array, values[0], values[1], 1))

    return types.void(array, types.intp), lower


def _positive(typing: Any, lanes: Any) -> Any:
    """A bit for each lane that is above zero, the first lane's lowest."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", values[0], _FLOATS(None)), ir.IntType(LANES))
        return builder.zext(bits, cgutils.intp_t)

    return types.intp(TYPE), lower


def _has_any(typing: Any, plane: Any, place: Any) -> Any:
    """Whether any of sixteen bytes in a row is not zero."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = builder.load(pointer(context, builder, plane, values[0], values[1], LANES), align=1)
        return cgutils.is_not_null(builder, builder.bitcast(row, ir.IntType(8 * LANES)))

    return types.boolean(plane, types.intp), lower


def _passing(sign: int) -> Any:
    def passed(typing: Any, own: Any, links: Any, results: Any, place: Any, way: Any) -> Any:
        """Each lane's own, plus its link times the result that lies `way` before it, or behind it.

        The lanes belong at `place` in `results`, which has those beyond them. `way` is 1, or at least 16.
        """

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def plus(lanes: Any, link: Any, other: Any) -> Any:
                return builder.fadd(lanes, builder.fmul(link, other, flags=["contract"]), flags=["contract"])

            def beyond(place: Any, count: int) -> Any:
                return builder.load(pointer(context, builder, results, values[2], place, count), align=4)

            lanes, link, _, place, way = values
            result = cgutils.alloca_once(builder, _FLOATS)
            with builder.if_else(builder.icmp_signed("==", way, way.type(1))) as (along, across):
                with across:
                    others = beyond(builder.sub(place, builder.mul(way, way.type(sign))), LANES)
                    builder.store(plus(lanes, link, others), result)
                with along:  # in four steps, each of which doubles the reach
                    for reach in (1, 2, 4, 8):
                        order = [
                            k if 0 <= (k := lane - sign * reach) < LANES else LANES for lane in range(LANES)
                        ]
                        lanes = plus(lanes, link, picked(builder, lanes, _FLOATS(None), order))
                        link = builder.fmul(link, picked(builder, link, _FLOATS([1.0] * LANES), order))
                    last = beyond(builder.add(place, way.type(-1 if sign > 0 else LANES)), 1)
                    builder.store(plus(lanes, link, picked(builder, last, last, [0] * LANES)), result)
            return builder.load(result)

        return TYPE(TYPE, TYPE, results, types.intp, types.intp), lower

    return intrinsic(passed)


def _signed(typing: Any, planes: Any) -> Any:
    """The same bytes, as chroma has them. It is `view`, without its checks."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return impl_ret_borrowed(context, builder, signature.return_type, values[0])

    return planes.copy(dtype=types.int8)(planes), lower


passed_on, passed_back = _passing(1), _passing(-1)
load, store, fetch, signed = map(intrinsic, (_load, _store, _fetch, _signed))
positive, has_any = intrinsic(_positive), intrinsic(_has_any)
(read, write), (read_square, write_square), (read_colours, _) = patches(2), patches(4), patches(4, 3)
total, largest = _folding(lambda builder, *pair: builder.fadd(*pair)), _folding(_larger)
