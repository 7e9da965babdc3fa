"""The commonest functions of kernels, as LLVM's own instructions.

numba has them in Python, and compiles each anew for every kind of argument. So a kernel imports these, and a
test sees to it that none uses `min`, `max`, `int`, `float`, `np.empty` or `np.zeros`.
"""

import functools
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

CACHE_LINE = 64  # bytes


def _allocation(is_cleared: bool) -> Any:
    def allocate(typing: Any, shape: Any, dtype: Any) -> Any:
        is_flat = not isinstance(shape, types.BaseTuple)
        kinds = [shape] if is_flat else list(shape)
        kind = types.Array(dtype.dtype, len(kinds), "C")

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = values[:1] if is_flat else cgutils.unpack_tuple(builder, values[0])
            sides = [context.cast(builder, *pair, types.intp) for pair in zip(given, kinds, strict=True)]
            strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
            for side in reversed(sides):
                strides.insert(0, builder.mul(strides[0], side))
            memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], CACHE_LINE)
            data, array = (
                context.nrt.meminfo_data(builder, memory),
                context.make_array(kind)(context, builder),
            )
            if is_cleared:
                cgutils.memset(builder, data, strides[0], 0)
            populate_array(
                array, builder.bitcast(data, array.data.type), sides, strides[1:], strides[-1], memory
            )
            return array._getvalue()

        return kind(shape, dtype), lower

    return intrinsic(allocate)


def _extreme(comparison: str) -> Any:
    """Of two or more numbers or lanes."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = f"extreme {comparison}"

        def generic(self, kinds: Any, keywords: Any) -> Any:
            plain = [types.unliteral(kind) for kind in kinds]
            common = lanes.TYPE if lanes.TYPE in plain else self.context.unify_types(*plain)
            return common(*plain) if len(plain) > 1 and common else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = signature.return_type
        cast = lanes.as_lanes if common == lanes.TYPE else functools.partial(_cast, target=common)
        best, *others = (cast(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
        if isinstance(common, types.Integer | types.Boolean):
            compare = builder.icmp_signed if getattr(common, "signed", False) else builder.icmp_unsigned
        else:
            compare = builder.fcmp_ordered
        for other in others:
            best = builder.select(compare(comparison, best, other), best, other)
        return best

    lower_builtin(Template.key, types.VarArg(types.Any))(lower)
    return types.Function(Template)


def _cast(context: Any, builder: Any, kind: Any, value: Any, target: Any) -> Any:
    return context.cast(builder, value, kind, target)


def _select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    kinds = [types.unliteral(kind) for kind in (if_true, if_false)]
    is_lanes = lanes.TYPE in (condition, *kinds)
    common = lanes.TYPE if is_lanes else typing.unify_types(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if condition == lanes.TYPE:
            is_true = builder.fcmp_ordered(">", values[0], values[0].type(None))
        else:
            is_true = context.cast(builder, values[0], condition, types.boolean)
        cast = lanes.as_lanes if is_lanes else functools.partial(_cast, target=common)
        choices = (cast(context, builder, kind, value) for kind, value in zip(kinds, values[1:], strict=True))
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
