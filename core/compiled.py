"""How the per-element loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. Infinity keeps its meaning: thresholds use it.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` for this CPU on first use, and cache it on disk where a folder is writable."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """A few lines shared by the kernels of one module; numba's cache only watches a kernel's own file."""
    return cast(Function, numba.njit(inline="always")(function))


def is_cached(function: Any) -> bool:
    """Whether a kernel is loaded, or can be loaded from disk for this CPU."""
    try:
        this_cpu = function.targetctx.codegen().magic_tuple()
        return bool(function.signatures) or any(
            key[1] == this_cpu for key in function._cache._cache_file._load_index()
        )
    except (AttributeError, OSError):
        return False
