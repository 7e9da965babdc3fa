"""Transposing a plane of int16 inside a kernel. LLVM does not find the shuffles by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ircur.core.compiled import kernel
from ircur.stream.frames.arrays import Scores

SIDE = 8  # a block's row fills one 128-bit register


def _emit_block(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    row = ir.VectorType(ir.IntType(16), SIDE)

    def places(which: int, down: Any, across: Any) -> list[Any]:
        plane = context.make_array(signature.args[which])(context, builder, arguments[which])
        width = builder.extract_value(plane.shape, 1)
        starts = (
            builder.add(builder.mul(builder.add(down, down.type(k)), width), across) for k in range(SIDE)
        )
        return [builder.bitcast(builder.gep(plane.data, [start]), row.as_pointer()) for start in starts]

    top, left = arguments[2:]
    rows = [builder.load(place, align=2) for place in places(0, top, left)]
    halves = [
        ir.VectorType(ir.IntType(32), SIDE)([first + lane // 2 + lane % 2 * SIDE for lane in range(SIDE)])
        for first in (0, SIDE // 2)
    ]
    for _ in range(3):  # three perfect shuffles of eight rows transpose them
        rows = [
            builder.shuffle_vector(rows[k], rows[k + SIDE // 2], half)
            for k in range(SIDE // 2)
            for half in halves
        ]
    for values, place in zip(rows, places(1, left, top), strict=True):
        builder.store(values, place, align=2)


def _type_block(_: Any, source: Any, target: Any, top: Any, left: Any) -> Any:
    plane = types.Array(types.int16, 2, "C")
    return types.void(plane, plane, types.intp, types.intp), _emit_block


_transpose_block = intrinsic(_type_block)


@kernel
def transpose(source: Scores, target: Scores) -> None:
    """Both sides must be at least 8 long. The last blocks overlap those before them."""
    height, width = source.shape
    for top in range(0, height, SIDE):
        for left in range(0, width, SIDE):
            _transpose_block(source, target, min(top, height - SIDE), min(left, width - SIDE))
