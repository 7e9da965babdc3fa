"""The commonest functions of kernels, as LLVM's own instructions.

numba has them in Python, and compiles each anew for every kind of argument.
"""

import functools
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate
from numba.extending import intrinsic, lower_builtin
from numba.np.arrayobj import populate_array

from ircur.core import lanes

CACHE_LINE = 64  # bytes


def with_intrinsics(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of the function, in which their usual names mean these."""
    names = function.__globals__ | _NAMES
    return functools.wraps(function)(FunctionType(function.__code__, names, closure=function.__closure__))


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


_NUMPY = ModuleType("numpy")
vars(_NUMPY).update(vars(np), empty=_allocation(is_cleared=False), zeros=_allocation(is_cleared=True))
_NAMES = {"np": _NUMPY, "max": _extreme(">"), "min": _extreme("<"), "int": np.intp, "float": np.float64}
