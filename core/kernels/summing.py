"""Sums of a frame's pixels in 16-bit integers: first of rows, and then along the row."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ircur.core.kernels.lanes import fetch_line, patches, pointer

LINE = 64  # bytes of the cache, which a row must have at least
UNROLLED = 2, 3, 4, 6  # the counts of terms that the usual frame sizes have, each with a loop of its own


def _each_sum(
    builder: Any, sums: Any, terms: Any, width: int, term: Callable[..., Any], place: Callable[..., Any]
) -> None:
    """Store each of so many `sums` of vectors at its `place`."""
    kind, other, end = ir.VectorType(ir.IntType(16), width), *(builder.append_basic_block() for _ in "ab")
    total, cases = cgutils.alloca_once(builder, kind), builder.switch(terms, other)
    for known in (*UNROLLED, 0):
        builder.position_at_end(builder.append_basic_block() if known else other)
        if known:
            cases.add_case(terms.type(known), builder.block)
        with cgutils.for_range(builder, sums) as each:

            def add(number: Any, at: Any = each.index) -> None:
                numbers = builder.zext(builder.load(term(at, number), align=1), kind)
                builder.store(builder.add(builder.load(total), numbers), total)

            builder.store(kind(None), total)
            for number in range(known):
                add(terms.type(number))
            with cgutils.for_range(builder, terms.type(0) if known else terms) as loop:
                add(loop.index)
            builder.store(builder.load(total), place(each.index), align=2)
        builder.branch(end)
    builder.position_at_end(end)


def _add_rows(typing: Any, rows: Any, first: Any, count: Any, sums: Any) -> Any:
    """So many rows from the `first`. The next ones are fetched, since a frame is seldom in the cache."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pitch = builder.extract_value(context.make_array(rows)(context, builder, values[0]).shape, 1)
        last = builder.sub(pitch, pitch.type(LINE))

        def column(line: Any) -> Any:
            start = builder.mul(line, line.type(LINE))
            return builder.select(builder.icmp_signed("<", start, last), start, last)

        def at(line: Any, row: Any) -> Any:
            place = builder.add(builder.mul(builder.add(values[1], row), pitch), column(line))
            return pointer(context, builder, rows, values[0], place, LINE)

        def term(line: Any, row: Any) -> Any:
            fetch_line(builder, at(line, builder.add(row, values[2])))
            return at(line, row)

        def place(line: Any) -> Any:
            return pointer(context, builder, sums, values[3], column(line), LINE)

        lines = builder.sdiv(builder.add(pitch, pitch.type(LINE - 1)), pitch.type(LINE))
        _each_sum(builder, lines, values[2], LINE, term, place)

    return types.void(rows, types.intp, types.intp, sums), lower


def _add_pixels(typing: Any, row: Any, count: Any, cells: Any, sums: Any) -> Any:
    """For each of the cells, four sums: the blue, green and red of so many pixels, and one to spare."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def term(cell: Any, pixel: Any) -> Any:
            first = builder.mul(builder.add(builder.mul(cell, values[1]), pixel), cell.type(3))
            return pointer(context, builder, row, values[0], first, 4)

        def place(cell: Any) -> Any:
            return pointer(context, builder, sums, values[3], builder.mul(cell, cell.type(4)), 4)

        _each_sum(builder, values[2], values[1], 4, term, place)

    return types.void(row, types.intp, types.intp, sums), lower


add_rows, add_pixels, (load_fours, _) = intrinsic(_add_rows), intrinsic(_add_pixels), patches(1, 4)
