"""A layer's sums in 16-bit integers, of which a CPU multiplies twice as many at once as of floats.

Inputs come in pairs that lie side by side, and so do their weights, since x86 multiplies and adds a pair in
one instruction. The sums are exact, so every CPU has the same.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ircur.core.arrays import Array
from ircur.core.kernels.lanes import HALF, LANES, narrowed, picked, pointer

GROUP = 8  # places that are summed side by side, so that each weight is loaded once for them all
_SUMS, _PRODUCTS = (ir.VectorType(ir.IntType(32), count) for count in (LANES, 2 * LANES))
_FIRSTS, _SECONDS = range(0, 2 * LANES, 2), range(1, 2 * LANES, 2)


def unpaired(stored: Array, inputs: int) -> Array:
    """What `store_pairs` has stored, so many `inputs` at a time, as times × LANES × inputs."""
    return stored.reshape(-1, inputs // 2, LANES, 2).transpose(0, 2, 1, 3).reshape(-1, LANES, inputs)


def _store_pairs(typing: Any, array: Any, place: Any, inputs: Any, scale: Any) -> Any:
    """A tuple of lanes, times a scale. They go two at a time, each two interleaved."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        scaled = (builder.fmul(each, values[3]) for each in cgutils.unpack_tuple(builder, values[2]))
        whole = [narrowed(builder, array.dtype, each) for each in scaled]
        interleaved = [lane // 2 + lane % 2 * LANES for lane in range(2 * LANES)]
        for first in range(0, len(whole), 2):
            at = builder.add(values[1], cgutils.intp_t(first * LANES))
            both = picked(builder, whole[first], whole[first + 1], interleaved)
            builder.store(both, pointer(context, builder, array, values[0], at, 2 * LANES), align=2)

    return types.void(array, types.intp, inputs, scale), lower


def _products(builder: Any, weights: Any, pair: Any, is_x86: bool) -> Any:
    """Each in the form that LLVM knows that CPU's instruction by."""
    if is_x86:
        one = builder.insert_element(_SUMS(None), builder.bitcast(pair, _SUMS.element), _SUMS.element(0))
        pairs = builder.bitcast(picked(builder, one, one, [0] * LANES), weights.type)
        both = builder.mul(builder.sext(weights, _PRODUCTS), builder.sext(pairs, _PRODUCTS))
        return builder.add(*(picked(builder, both, both, half) for half in (_FIRSTS, _SECONDS)))
    factors = [
        (picked(builder, weights, weights, half), picked(builder, pair, pair, [half.start] * LANES))
        for half in (_FIRSTS, _SECONDS)
    ]
    return builder.add(*(builder.mul(*(builder.sext(each, _SUMS) for each in two)) for two in factors))


def _weigh(
    typing: Any, source: Any, origins: Any, first: Any, taps: Any, step: Any, weights: Any, sums: Any
) -> Any:
    """For a group of origins from the `first`, fill `sums`: their 16 inputs at each tap, times the weights.

    The pairs of one tap lie `step` apart. The weights are by tap, pair, lane and place in the pair.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(argument: int, place: Any, count: int) -> Any:
            place = cgutils.intp_t(place) if isinstance(place, int) else place
            return pointer(context, builder, signature.args[argument], values[argument], place, count)

        def index(argument: int, place: Any) -> Any:
            return builder.load(builder.bitcast(address(argument, place, 1), cgutils.intp_t.as_pointer()))

        triple, _, features = context.codegen().magic_tuple()
        at_once = GROUP if "+avx512bw" in features else GROUP // 2  # as many as the registers hold
        count = context.make_array(taps)(context, builder, values[3]).nitems
        last = builder.sub(context.make_array(origins)(context, builder, values[1]).nitems, cgutils.intp_t(1))
        for some in (range(k, k + at_once) for k in range(0, GROUP, at_once)):
            wanted = (builder.add(values[2], cgutils.intp_t(k)) for k in some)
            starts = [index(1, builder.select(builder.icmp_signed("<", k, last), k, last)) for k in wanted]
            totals = [cgutils.alloca_once_value(builder, _SUMS(None)) for _ in some]
            with cgutils.for_range(builder, count) as loop:
                tap, row = index(3, loop.index), builder.mul(loop.index, cgutils.intp_t(LANES * LANES))
                for _ in range(HALF):
                    factors = builder.load(address(5, row, 2 * LANES), align=2)
                    for start, total in zip(starts, totals, strict=True):
                        pair = builder.load(address(0, builder.add(start, tap), 2), align=2)
                        products = _products(builder, factors, pair, triple.startswith("x86"))
                        builder.store(builder.add(builder.load(total), products), total)
                    tap, row = builder.add(tap, values[4]), builder.add(row, cgutils.intp_t(2 * LANES))
            for k, total in zip(some, totals, strict=True):
                builder.store(builder.load(total), address(6, k * LANES, LANES), align=4)

    if origins.dtype != types.intp or taps.dtype != types.intp:
        raise TypeError("the origins and taps are read as addresses, so they must be arrays of intp")
    return types.void(source, origins, types.intp, taps, types.intp, weights, sums), lower


store_pairs, weigh = map(intrinsic, (_store_pairs, _weigh))
