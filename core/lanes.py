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
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16
HALF = LANES // 2
Lanes = Any
_FLOATS, _INDICES = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
_TYPE = _LanesType("lanes")


class _OnLanes(AbstractTemplate):  # type: ignore[misc]
    def generic(self, kinds: Any, keywords: Any) -> Any:
        return _TYPE(*kinds) if _TYPE in kinds else None


def _picked(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _TYPE:
        return value
    number = context.cast(builder, value, kind, types.float32)
    one = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return _picked(builder, one, one, [0] * LANES)


def _define(function: Any, build: Callable[..., Any]) -> None:
    """For two operands, of which one may be a number."""
    infer_global(function)(type("Template", (_OnLanes,), {}))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return build(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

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
_define(max, _larger)
_define(min, _smaller)
infer_global(abs)(_OnLanes)
lower_builtin(abs, _LanesType)(
    lambda context, builder, signature, values: builder.bitcast(
        builder.and_(builder.bitcast(values[0], _INDICES), _INDICES([2**31 - 1] * LANES)), _FLOATS
    )
)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, place: Any, count: int) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [place])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer())


def _load(typing: Any, array: Any, place: Any) -> Any:
    """Sixteen floats in a row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, values[0], values[1], LANES), align=4)

    return _TYPE(array, types.intp), lower


def _store(typing: Any, array: Any, place: Any, lanes: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, values[0], values[1], LANES), align=4)

    return types.void(array, types.intp, _TYPE), lower


def _rows(context: Any, builder: Any, kind: Any, values: Any) -> list[Any]:
    array, place, stride = values[:3]
    return [_pointer(context, builder, kind, array, at, HALF) for at in (place, builder.add(place, stride))]


def _read(typing: Any, plane: Any, place: Any, stride: Any) -> Any:
    """Two rows of eight bytes or floats, `stride` apart."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        upper, under = (builder.load(row, align=1) for row in _rows(context, builder, plane, values))
        both = _picked(builder, upper, under, range(LANES))
        if plane.dtype == types.float32:
            return both
        return (builder.sitofp if plane.dtype.signed else builder.uitofp)(both, _FLOATS)

    return _TYPE(plane, types.intp, types.intp), lower


def _write(typing: Any, plane: Any, place: Any, stride: Any, lanes: Any) -> Any:
    """The reverse of `read`. For bytes, values are rounded and clipped."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = _as_lanes(context, builder, lanes, values[3])
        if plane.dtype != types.float32:
            low, high = (_FLOATS([float(end)] * LANES) for end in (plane.dtype.minval, plane.dtype.maxval))
            value = _smaller(builder, _larger(builder, value, low), high)
            whole = builder.fptosi(builder.fadd(value, _FLOATS([256.5] * LANES)), _INDICES)
            value = builder.trunc(whole, ir.VectorType(ir.IntType(8), LANES))
        for first, row in zip((0, HALF), _rows(context, builder, plane, values), strict=True):
            builder.store(_picked(builder, value, value, range(first, first + HALF)), row, align=1)

    return types.void(plane, types.intp, types.intp, lanes), lower


def _positive(typing: Any, lanes: Any) -> Any:
    """A bit for each lane that is above zero, the first lane's lowest."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", values[0], _FLOATS(None)), ir.IntType(LANES))
        return builder.zext(bits, cgutils.intp_t)

    return types.intp(_TYPE), lower


def _spread(typing: Any, array: Any, place: Any) -> Any:
    """One float of an array, in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = builder.load(_pointer(context, builder, array, values[0], values[1], 1), align=4)
        return _picked(builder, one, one, [0] * LANES)

    return _TYPE(array, types.intp), lower


load, store, read, write, positive, spread = map(
    intrinsic, (_load, _store, _read, _write, _positive, _spread)
)
