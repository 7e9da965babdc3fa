"""Sums of a frame's pixels in 16-bit integers: first of rows, and then along the row."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ircur.core.kernels.lanes import LANES, TYPE, fetch_line, picked, pointer

LINE = 64  # A line of the cache has so many bytes, and a row must have at least as many.
UNROLLED = (2, 3, 4, 6)  # The usual frame sizes have so many terms in a sum. Each count gets its own loop.
COLOURS = 3  # A pixel has so many bytes.
SUMS_PER_CELL = 4  # A cell has a sum for each colour, and a spare one that fills the vector.


def _emit_sums(
    builder: Any, sums: Any, terms: Any, width: int, term: Callable[..., Any], target: Callable[..., Any]
) -> None:
    """Emit a loop over so many `sums`, each of so many `terms`, which are vectors of `width` bytes.

    `term(sum, number)` gives the address of a term, and `target(sum)` the address for the result.
    """
    vector = ir.VectorType(ir.IntType(16), width)
    total = cgutils.alloca_once(builder, vector)

    def add(which: Any, number: Any) -> None:
        widened = builder.zext(builder.load(term(which, number), align=1), vector)
        builder.store(builder.add(builder.load(total), widened), total)

    def emit_loop(unrolled_terms: int | None) -> None:
        with cgutils.for_range(builder, sums) as each_sum:
            builder.store(vector(None), total)
            if unrolled_terms is None:
                with cgutils.for_range(builder, terms) as each_term:
                    add(each_sum.index, each_term.index)
            else:
                for number in range(unrolled_terms):
                    add(each_sum.index, terms.type(number))
            builder.store(builder.load(total), target(each_sum.index), align=2)

    general_case = builder.append_basic_block()
    end = builder.append_basic_block()
    switch = builder.switch(terms, general_case)
    for count in UNROLLED:
        case = builder.append_basic_block()
        switch.add_case(terms.type(count), case)
        builder.position_at_end(case)
        emit_loop(unrolled_terms=count)
        builder.branch(end)
    builder.position_at_end(general_case)
    emit_loop(unrolled_terms=None)
    builder.branch(end)
    builder.position_at_end(end)


def _add_rows(typing: Any, rows: Any, first: Any, count: Any, sums: Any) -> Any:
    """Fill `sums` with the sum of `count` rows of bytes, from the `first`.

    The next rows are prefetched, since a frame is seldom in the cache.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        frame, first_row, row_count, results = values
        pitch = builder.extract_value(context.make_array(rows)(context, builder, frame).shape, 1)
        last_start = builder.sub(pitch, pitch.type(LINE))

        def column(line: Any) -> Any:
            """A row's last line overlaps the one before it, so as not to pass the row's end."""
            start = builder.mul(line, line.type(LINE))
            return builder.select(builder.icmp_signed("<", start, last_start), start, last_start)

        def address(line: Any, row: Any) -> Any:
            row_start = builder.mul(builder.add(first_row, row), pitch)
            return pointer(context, builder, rows, frame, builder.add(row_start, column(line)), LINE)

        def term(line: Any, row: Any) -> Any:
            fetch_line(builder, address(line, builder.add(row, row_count)))
            return address(line, row)

        def target(line: Any) -> Any:
            return pointer(context, builder, sums, results, column(line), LINE)

        lines = builder.sdiv(builder.add(pitch, pitch.type(LINE - 1)), pitch.type(LINE))
        _emit_sums(builder, sums=lines, terms=row_count, width=LINE, term=term, target=target)

    return types.void(rows, types.intp, types.intp, sums), lower


def _add_pixels(typing: Any, row: Any, count: Any, cells: Any, sums: Any) -> Any:
    """Store four sums for each of the `cells`: the blue, green and red of `count` pixels, and a spare."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pixels, pixels_per_cell, cell_count, results = values

        def term(cell: Any, number: Any) -> Any:
            pixel = builder.add(builder.mul(cell, pixels_per_cell), number)
            return pointer(
                context, builder, row, pixels, builder.mul(pixel, cell.type(COLOURS)), SUMS_PER_CELL
            )

        def target(cell: Any) -> Any:
            place = builder.mul(cell, cell.type(SUMS_PER_CELL))
            return pointer(context, builder, sums, results, place, SUMS_PER_CELL)

        _emit_sums(
            builder, sums=cell_count, terms=pixels_per_cell, width=SUMS_PER_CELL, term=term, target=target
        )

    return types.void(row, types.intp, types.intp, sums), lower


def _load_colours(typing: Any, sums: Any, first_cell: Any) -> Any:
    """Return the blue, green and red sums that `add_pixels` has stored for sixteen cells, as lanes.

    They are read as words of two sums each, since parting words takes a quarter of the instructions.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, cell = values
        place = builder.mul(cell, cell.type(SUMS_PER_CELL))
        stored = builder.load(pointer(context, builder, sums, array, place, SUMS_PER_CELL * LANES), align=2)
        words = builder.bitcast(stored, ir.VectorType(ir.IntType(32), 2 * LANES))
        blue_and_green = picked(builder, words, words, range(0, 2 * LANES, 2))
        red_and_spare = picked(builder, words, words, range(1, 2 * LANES, 2))
        lower_half = blue_and_green.type([0xFFFF] * LANES)
        colours = (
            builder.and_(blue_and_green, lower_half),
            builder.lshr(blue_and_green, blue_and_green.type([16] * LANES)),
            builder.and_(red_and_spare, lower_half),
        )
        lanes = [builder.sitofp(each, context.get_value_type(TYPE)) for each in colours]
        return context.make_tuple(builder, signature.return_type, lanes)

    return types.UniTuple(TYPE, COLOURS)(sums, types.intp), lower


add_rows = intrinsic(_add_rows)
add_pixels = intrinsic(_add_pixels)
load_colours = intrinsic(_load_colours)
