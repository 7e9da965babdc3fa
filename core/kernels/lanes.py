"""Sixteen floats that kernels work on at once, with Python's own operators.

LLVM gives them whatever vector registers the CPU has. A plain loop is vectorised only if the compiler can
prove that its arrays do not overlap, and it gives up on a loop with as many as the classifier's.
Places count along an array's memory, whatever its shape, and are not checked.

What kernels call is named at the end. Each is a numba intrinsic: a function that is given the types of its
arguments, and returns its signature and a function `lower`, which emits LLVM's code for their values.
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
Lanes = Any  # Kernels annotate their lanes with this. Only numba knows the real type.
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_ALL_BUT_SIGN = 2**31 - 1  # These are the bits of a float's magnitude.
_DOUBLING_REACHES = (1, 2, 4, 8)  # Steps of these distances take each lane to all of the others.


class _LanesType(types.Type):  # type: ignore[misc]
    pass


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
TYPE = _LanesType("lanes")


class _OnLanes(AbstractTemplate):  # type: ignore[misc]
    """An operation gives lanes if any of its operands is lanes."""

    def generic(self, kinds: Any, keywords: Any) -> Any:
        return TYPE(*kinds) if TYPE in kinds else None


def picked(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    """A vector of those `lanes`, which count through the first vector and then through the second."""
    indices = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return builder.shuffle_vector(first, second, indices)


def as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    if kind == TYPE:
        return value
    number = context.cast(builder, value, kind, types.float32)
    in_first_lane = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return picked(builder, in_first_lane, in_first_lane, [0] * LANES)


def _constant(number: float) -> Any:
    return _FLOATS([float(number)] * LANES)


def _define(function: Any, build: Callable[..., Any]) -> None:
    """Give lanes an operator with two operands, of which one may be a number."""
    # numba needs a class of its own for each operator.
    infer_global(function)(type("Template", (_OnLanes,), {}))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = as_lanes(context, builder, signature.args[0], values[0])
        second = as_lanes(context, builder, signature.args[1], values[1])
        return build(builder, first, second)

    lower_builtin(function, _LanesType, _LanesType)(lower)
    lower_builtin(function, _LanesType, types.Number)(lower)
    lower_builtin(function, types.Number, _LanesType)(lower)


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


def _lower_abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(values[0], _INTEGERS)
    return builder.bitcast(builder.and_(bits, _INTEGERS([_ALL_BUT_SIGN] * LANES)), _FLOATS)


# "contract" lets LLVM fuse a product and a sum, and "arcp" lets it multiply by a reciprocal.
_define(operator.add, lambda builder, *pair: builder.fadd(*pair, flags=["contract"]))
_define(operator.sub, lambda builder, *pair: builder.fsub(*pair, flags=["contract"]))
_define(operator.mul, lambda builder, *pair: builder.fmul(*pair, flags=["contract"]))
_define(operator.truediv, lambda builder, *pair: builder.fdiv(*pair, flags=["arcp"]))
# A comparison gives 1 in the lanes where it holds, and 0 in the others.
_define(operator.gt, lambda builder, *pair: builder.uitofp(builder.fcmp_ordered(">", *pair), _FLOATS))
_define(operator.lt, lambda builder, *pair: builder.uitofp(builder.fcmp_ordered("<", *pair), _FLOATS))
infer_global(abs)(_OnLanes)
lower_builtin(abs, _LanesType)(_lower_abs)


def pointer(context: Any, builder: Any, kind: Any, array: Any, place: Any, count: int) -> Any:
    """The address of a vector of `count` elements, at a place in an array whose type is `kind`."""
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [place])
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(first, vector.as_pointer())


def _widened(builder: Any, dtype: Any, elements: Any) -> Any:
    """Sixteen elements of that type, as lanes."""
    if dtype == types.float32:
        return elements
    if dtype.signed:
        return builder.sitofp(elements, _FLOATS)
    return builder.uitofp(elements, _FLOATS)


def narrowed(builder: Any, dtype: Any, lanes: Any) -> Any:
    """Lanes as elements of that type. For integers, they are clipped and rounded."""
    if dtype == types.float32:
        return lanes
    clipped = _smaller(builder, _larger(builder, lanes, _constant(dtype.minval)), _constant(dtype.maxval))
    # The conversion rounds towards zero, so all are first made positive, by a bit that is then cut off.
    raised = builder.fadd(clipped, _constant(2**dtype.bitwidth + 0.5))
    whole = builder.fptosi(raised, _INTEGERS)
    return builder.trunc(whole, ir.VectorType(ir.IntType(dtype.bitwidth), LANES))


def _load(typing: Any, array: Any, place: Any) -> Any:
    """The sixteen numbers from `place` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, start = values
        row = pointer(context, builder, array, source, start, LANES)
        return _widened(builder, array.dtype, builder.load(row, align=1))

    return TYPE(array, types.intp), lower


def _store(typing: Any, array: Any, place: Any, lanes: Any) -> Any:
    """The reverse of `load`. For integers, values are rounded and clipped."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, start, value = values
        elements = narrowed(builder, array.dtype, as_lanes(context, builder, lanes, value))
        builder.store(elements, pointer(context, builder, array, target, start, LANES), align=1)

    return types.void(array, types.intp, lanes), lower


def _row_starts(builder: Any, place: Any, stride: Any, height: int) -> list[Any]:
    return [builder.add(place, builder.mul(stride, stride.type(row))) for row in range(height)]


def reader(height: int, channels: int = 1) -> Any:
    """An intrinsic that reads a patch of sixteen pixels, in `height` rows that lie `stride` apart.

    Pixels with several channels are read as a tuple, with lanes for each channel.
    """
    row_length = LANES // height * channels

    def read(typing: Any, plane: Any, place: Any, stride: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            source, corner, pitch = values
            parts = [
                builder.load(pointer(context, builder, plane, source, start, row_length), align=1)
                for start in _row_starts(builder, corner, pitch, height)
            ]
            # A shuffle picks from only two vectors, so neighbouring rows are joined until two are left.
            while len(parts) > 2:
                both = range(2 * parts[0].type.count)
                parts = [picked(builder, parts[k], parts[k + 1], both) for k in range(0, len(parts), 2)]
            results = []
            for channel in range(channels):
                elements = picked(builder, parts[0], parts[-1], range(channel, LANES * channels, channels))
                results.append(_widened(builder, plane.dtype, elements))
            if channels == 1:
                return results[0]
            return context.make_tuple(builder, signature.return_type, results)

        result = TYPE if channels == 1 else types.UniTuple(TYPE, channels)
        return result(plane, types.intp, types.intp), lower

    return intrinsic(read)


def writer(height: int) -> Any:
    """An intrinsic that writes a patch of sixteen numbers, in `height` rows that lie `stride` apart."""
    width = LANES // height

    def write(typing: Any, plane: Any, place: Any, stride: Any, lanes: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            target, corner, pitch, value = values
            elements = narrowed(builder, plane.dtype, as_lanes(context, builder, lanes, value))
            for row, start in enumerate(_row_starts(builder, corner, pitch, height)):
                part = picked(builder, elements, elements, range(row * width, (row + 1) * width))
                builder.store(part, pointer(context, builder, plane, target, start, width), align=1)

        return types.void(plane, types.intp, types.intp, lanes), lower

    return intrinsic(write)


def patches(height: int, channels: int = 1) -> tuple[Any, Any]:
    """The reader and the writer of such a patch."""
    return reader(height, channels), writer(height)


def _reduction(combine: Callable[..., Any]) -> Any:
    """An intrinsic that combines all the lanes by a butterfly of shuffles, and has the result in each."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (lanes,) = values
        for reach in reversed(_DOUBLING_REACHES):
            partners = picked(builder, lanes, lanes, [lane ^ reach for lane in range(LANES)])
            lanes = combine(builder, lanes, partners)
        return lanes

    return intrinsic(lambda typing, lanes: (TYPE(TYPE), lower))


def fetch_line(builder: Any, address: Any) -> None:
    """Prefetch the cache line of an address, without waiting for it. Even an invalid address will do."""
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for_reading = word(0)
    into_every_level = word(3)
    as_data = word(1)
    builder.call(
        prefetch, [builder.bitcast(address, cgutils.voidptr_t), for_reading, into_every_level, as_data]
    )


def _fetch(typing: Any, array: Any, place: Any) -> Any:
    """Prefetch a place of an array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source, start = values
        fetch_line(builder, pointer(context, builder, array, source, start, count=1))

    return types.void(array, types.intp), lower


def _positive(typing: Any, lanes: Any) -> Any:
    """An integer with a bit for each lane that is above zero. The first lane has the lowest bit."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_positive = builder.fcmp_ordered(">", values[0], _FLOATS(None))
        return builder.zext(builder.bitcast(is_positive, ir.IntType(LANES)), cgutils.intp_t)

    return types.intp(TYPE), lower


def _has_any(typing: Any, plane: Any, place: Any) -> Any:
    """Whether any of the sixteen bytes from `place` on is not zero."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, start = values
        row = builder.load(pointer(context, builder, plane, source, start, LANES), align=1)
        return cgutils.is_not_null(builder, builder.bitcast(row, ir.IntType(8 * LANES)))

    return types.boolean(plane, types.intp), lower


def _multiply_add(builder: Any, addend: Any, first: Any, second: Any) -> Any:
    return builder.fadd(addend, builder.fmul(first, second, flags=["contract"]), flags=["contract"])


def _shifted(builder: Any, lanes: Any, distance: int, fill: Any) -> Any:
    """The lanes, moved towards the last one by a distance. The first lane of `fill` fills the gap."""
    sources = [lane - distance for lane in range(LANES)]
    return picked(builder, lanes, fill, [source if 0 <= source < LANES else LANES for source in sources])


def _recurrence(is_forward: bool) -> Any:
    """An intrinsic for sixteen steps of a first-order recursive filter, which runs forward or backward."""
    sign = 1 if is_forward else -1

    def passed(typing: Any, own: Any, links: Any, results: Any, place: Any, way: Any) -> Any:
        """For each lane i, own[i] + links[i] · result[i - way], or with i + way when running backward.

        The lanes belong at `place` in `results`, which already has those that they depend on beyond
        themselves. `way` is 1 along a row, or else at least 16.
        """

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            lanes, link, known, place, way = values

            def load_known(start: Any, count: int) -> Any:
                return builder.load(pointer(context, builder, results, known, start, count), align=4)

            result = cgutils.alloca_once(builder, _FLOATS)
            with builder.if_else(builder.icmp_signed("==", way, way.type(1))) as (along_row, across_rows):
                with across_rows:
                    others = load_known(builder.sub(place, builder.mul(way, way.type(sign))), LANES)
                    builder.store(_multiply_add(builder, lanes, link, others), result)
                with along_row:
                    # The lanes depend on one another, so this is a parallel prefix scan (Hillis and Steele).
                    for reach in _DOUBLING_REACHES:
                        earlier = _shifted(builder, lanes, sign * reach, fill=_FLOATS(None))
                        lanes = _multiply_add(builder, lanes, link, earlier)
                        link = builder.fmul(link, _shifted(builder, link, sign * reach, fill=_constant(1)))
                    neighbour = load_known(builder.add(place, way.type(-1 if is_forward else LANES)), count=1)
                    carried = picked(builder, neighbour, neighbour, [0] * LANES)
                    builder.store(_multiply_add(builder, lanes, link, carried), result)
            return builder.load(result)

        return TYPE(TYPE, TYPE, results, types.intp, types.intp), lower

    return intrinsic(passed)


def _signed(typing: Any, planes: Any) -> Any:
    """The same bytes as signed ones, which chroma is. This is `view(np.int8)` without its checks."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return impl_ret_borrowed(context, builder, signature.return_type, values[0])

    return planes.copy(dtype=types.int8)(planes), lower


load = intrinsic(_load)
store = intrinsic(_store)
fetch = intrinsic(_fetch)
signed = intrinsic(_signed)
positive = intrinsic(_positive)
has_any = intrinsic(_has_any)
# These take a patch of 2 × 8.
read, write = patches(height=2)
# These take a patch of 4 × 4.
read_square, write_square = patches(height=4)
read_colours = reader(height=4, channels=3)
total = _reduction(lambda builder, *pair: builder.fadd(*pair))
largest = _reduction(_larger)
passed_on = _recurrence(is_forward=True)
passed_back = _recurrence(is_forward=False)
