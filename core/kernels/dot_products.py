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
from ircur.core.kernels.lanes import LANES, narrowed, picked, pointer

GROUP = 8  # So many places are summed side by side, so that each weight is loaded once for them all.
_PAIRS_PER_TAP = LANES // 2
_PAIRED_LANES = 2 * LANES  # A vector with a pair for each lane has so many numbers.
_SUMS = ir.VectorType(ir.IntType(32), LANES)
_PRODUCTS = ir.VectorType(ir.IntType(32), _PAIRED_LANES)
# These pick the first and the second number of each pair from such a vector.
_FIRSTS = range(0, _PAIRED_LANES, 2)
_SECONDS = range(1, _PAIRED_LANES, 2)
# This makes such a vector from two plain ones.
_INTERLEAVED = [index for lane in range(LANES) for index in (lane, LANES + lane)]


def unpaired(stored: Array, inputs: int) -> Array:
    """What calls of `store_pairs` have stored, each with so many `inputs`, as calls × LANES × inputs."""
    return stored.reshape(-1, inputs // 2, LANES, 2).transpose(0, 2, 1, 3).reshape(-1, LANES, inputs)


def _store_pairs(typing: Any, array: Any, place: Any, inputs: Any, scale: Any) -> Any:
    """Store a tuple of lanes, times a scale, as integers from `place` on. Each two are interleaved."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, start, floats, factor = values
        integers = [
            narrowed(builder, array.dtype, builder.fmul(each, factor))
            for each in cgutils.unpack_tuple(builder, floats)
        ]
        for first in range(0, len(integers), 2):
            at = builder.add(start, cgutils.intp_t(first * LANES))
            pairs = picked(builder, integers[first], integers[first + 1], _INTERLEAVED)
            builder.store(pairs, pointer(context, builder, array, target, at, _PAIRED_LANES), align=2)

    return types.void(array, types.intp, inputs, scale), lower


def _products_on_x86(builder: Any, weights: Any, pair: Any) -> Any:
    """Each lane's dot product of its two weights with the pair, in the form that LLVM turns into pmaddwd."""
    word = builder.bitcast(pair, _SUMS.element)
    in_first_lane = builder.insert_element(_SUMS(None), word, _SUMS.element(0))
    pairs = builder.bitcast(picked(builder, in_first_lane, in_first_lane, [0] * LANES), weights.type)
    products = builder.mul(builder.sext(weights, _PRODUCTS), builder.sext(pairs, _PRODUCTS))
    firsts = picked(builder, products, products, _FIRSTS)
    seconds = picked(builder, products, products, _SECONDS)
    return builder.add(firsts, seconds)


def _products_elsewhere(builder: Any, weights: Any, pair: Any) -> Any:
    """The same as two widening multiplications, which is the form that ARM has instructions for."""

    def product(half: range) -> Any:
        its_weights = picked(builder, weights, weights, half)
        its_input = picked(builder, pair, pair, [half.start] * LANES)
        return builder.mul(builder.sext(its_weights, _SUMS), builder.sext(its_input, _SUMS))

    return builder.add(product(_FIRSTS), product(_SECONDS))


def _weigh(
    typing: Any, source: Any, origins: Any, first: Any, taps: Any, step: Any, weights: Any, sums: Any
) -> Any:
    """Fill `sums` (GROUP × LANES) with a convolution at the group of `origins` that begins with the `first`.

    An origin plus a tap is the place in `source` of the first of eight pairs of inputs, which lie `step`
    apart. The weights are taps × 8 × LANES × 2. Where the origins run out, the last one is repeated.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        inputs, origin_array, first_origin, tap_array, pair_step, weight_array, results = values
        intp = cgutils.intp_t
        triple, _, features = context.codegen().magic_tuple()
        products = _products_on_x86 if triple.startswith("x86") else _products_elsewhere
        # Only AVX-512 has the registers for a whole group's totals, and for all the weights of a tap. Given
        # those at once, LLVM spills them on other CPUs.
        is_wide = "+avx512bw" in features
        at_once = GROUP if is_wide else GROUP // 2
        pairs_at_once = _PAIRS_PER_TAP if is_wide else 1
        tap_count = context.make_array(taps)(context, builder, tap_array).nitems
        origin_count = context.make_array(origins)(context, builder, origin_array).nitems
        last_origin = builder.sub(origin_count, intp(1))

        def load_index(kind: Any, array: Any, place: Any) -> Any:
            address = pointer(context, builder, kind, array, place, count=1)
            return builder.load(builder.bitcast(address, intp.as_pointer()))

        def load_numbers(kind: Any, array: Any, place: Any, count: int) -> Any:
            return builder.load(pointer(context, builder, kind, array, place, count), align=2)

        def origin_of(member: int) -> Any:
            wanted = builder.add(first_origin, intp(member))
            present = builder.select(builder.icmp_signed("<", wanted, last_origin), wanted, last_origin)
            return load_index(origins, origin_array, present)

        for first_member in range(0, GROUP, at_once):
            members = range(first_member, first_member + at_once)
            starts = [origin_of(member) for member in members]
            totals = [cgutils.alloca_once_value(builder, _SUMS(None)) for _ in members]
            with (
                cgutils.for_range(builder, tap_count) as each_tap,
                cgutils.for_range(builder, intp(_PAIRS_PER_TAP // pairs_at_once)) as each_run,
            ):
                first_pair = builder.mul(each_run.index, intp(pairs_at_once))
                offset = builder.add(
                    load_index(taps, tap_array, each_tap.index), builder.mul(first_pair, pair_step)
                )
                pairs_before = builder.add(builder.mul(each_tap.index, intp(_PAIRS_PER_TAP)), first_pair)
                weight_place = builder.mul(pairs_before, intp(_PAIRED_LANES))
                for _ in range(pairs_at_once):
                    factors = load_numbers(weights, weight_array, weight_place, count=_PAIRED_LANES)
                    for start, total in zip(starts, totals, strict=True):
                        pair = load_numbers(source, inputs, builder.add(start, offset), count=2)
                        term = products(builder, factors, pair)
                        builder.store(builder.add(builder.load(total), term), total)
                    offset = builder.add(offset, pair_step)
                    weight_place = builder.add(weight_place, intp(_PAIRED_LANES))
            for member, total in zip(members, totals, strict=True):
                address = pointer(context, builder, sums, results, intp(member * LANES), LANES)
                builder.store(builder.load(total), address, align=4)

    if origins.dtype != types.intp or taps.dtype != types.intp:
        raise TypeError("the origins and taps are read as addresses, so they must be arrays of intp")
    return types.void(source, origins, types.intp, taps, types.intp, weights, sums), lower


store_pairs = intrinsic(_store_pairs)
weigh = intrinsic(_weigh)
