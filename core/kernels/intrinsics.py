"""The commonest functions of kernels, as LLVM's own instructions.

numba has them in Python, and compiles each anew for every kind of argument. So a kernel imports these, and a
test sees to it that none uses `min`, `max`, `int`, `float`, `np.empty` or `np.zeros`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic, lower_builtin
from numba.np.arrayobj import populate_array

from ircur.core.arrays import Array
from ircur.core.kernels import lanes

CACHE_LINE = 64  # A line of the cache has so many bytes.


def _allocation(is_cleared: bool) -> Any:
    """An intrinsic that makes an array in C order. Its shape is a tuple, or else one length."""

    def allocate(typing: Any, shape: Any, dtype: Any) -> Any:
        is_flat = not isinstance(shape, types.BaseTuple)
        side_kinds = [shape] if is_flat else list(shape)
        kind = types.Array(dtype.dtype, ndim=len(side_kinds), layout="C")

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = [values[0]] if is_flat else cgutils.unpack_tuple(builder, values[0])
            sides = _cast_all(context, builder, side_kinds, given, target=types.intp)
            item_bytes = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
            strides: list[Any] = []
            size = item_bytes
            for side in reversed(sides):
                strides.insert(0, size)
                size = builder.mul(size, side)
            memory = context.nrt.meminfo_alloc_aligned(builder, size, CACHE_LINE)
            data = context.nrt.meminfo_data(builder, memory)
            if is_cleared:
                cgutils.memset(builder, data, size, 0)
            array = context.make_array(kind)(context, builder)
            populate_array(
                array,
                data=builder.bitcast(data, array.data.type),
                shape=sides,
                strides=strides,
                itemsize=item_bytes,
                meminfo=memory,
            )
            return array._getvalue()

        return kind(shape, dtype), lower

    return intrinsic(allocate)


def _extreme(comparison: str) -> Any:
    """A function of two or more numbers or lanes, which gives the one that wins the comparison."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = f"extreme {comparison}"

        def generic(self, kinds: Any, keywords: Any) -> Any:
            plain = [types.unliteral(kind) for kind in kinds]
            common = lanes.TYPE if lanes.TYPE in plain else self.context.unify_types(*plain)
            return common(*plain) if len(plain) > 1 and common else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = signature.return_type
        best, *others = _cast_all(context, builder, signature.args, values, target=common)
        if not isinstance(common, types.Integer | types.Boolean):
            compare = builder.fcmp_ordered
        elif isinstance(common, types.Integer) and common.signed:
            compare = builder.icmp_signed
        else:
            compare = builder.icmp_unsigned
        for other in others:
            best = builder.select(compare(comparison, best, other), best, other)
        return best

    lower_builtin(Template.key, types.VarArg(types.Any))(lower)
    return types.Function(Template)


def _cast_all(context: Any, builder: Any, kinds: Any, values: Any, target: Any) -> list[Any]:
    """Values of those types, converted to the target type, which may be lanes."""
    pairs = zip(kinds, values, strict=True)
    if target == lanes.TYPE:
        return [lanes.as_lanes(context, builder, kind, value) for kind, value in pairs]
    return [context.cast(builder, value, kind, target) for kind, value in pairs]


def _select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    kinds = [types.unliteral(kind) for kind in (if_true, if_false)]
    is_lanes = lanes.TYPE in (condition, *kinds)
    common = lanes.TYPE if is_lanes else typing.unify_types(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if condition == lanes.TYPE:
            is_true = builder.fcmp_ordered(">", values[0], values[0].type(None))
        else:
            is_true = context.cast(builder, values[0], condition, types.boolean)
        choices = _cast_all(context, builder, kinds, values[1:], target=common)
        return builder.select(is_true, *choices)

    return common(condition, *kinds), lower


# Each takes a shape and a dtype, and makes an array that begins on a cache line.
empty: Callable[..., Array] = _allocation(is_cleared=False)
zeros: Callable[..., Array] = _allocation(is_cleared=True)
# Each takes two or more numbers or lanes.
maximum: Callable[..., Any] = _extreme(">")
minimum: Callable[..., Any] = _extreme("<")
# This is `if_true if condition else if_false` without a branch, and lane by lane. Both are always computed.
select: Callable[[Any, Any, Any], Any] = intrinsic(_select)
to_int: Callable[[Any], int] = np.intp  # type: ignore[assignment]
to_float: Callable[[Any], float] = np.float64
trailing_zeros: Callable[[int], int] = numbers.trailing_zeros
