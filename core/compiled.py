"""How the per-element loops are compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

from ircur.core.kernel_cache import KernelCache

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. Infinity keeps its meaning: thresholds use it.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` for this CPU on first use, and keep it on disk where a folder is writable."""
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy", no_cfunc_wrapper=True)(
        function
    )
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A few lines that kernels share, copied into each so that its loops still vectorise."""
    return cast(Function, numba.njit(inline="always")(function))


def interruptible(function: Function) -> Function:
    """Ctrl-C while a kernel hands back an array comes out of numba as the cause of a SystemError."""

    @functools.wraps(function)
    def unwrapping(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    return cast(Function, unwrapping)


def is_cached(function: Any) -> bool:
    """Whether a kernel is loaded, or can be loaded from disk for this CPU."""
    return bool(function.signatures or function._cache.has_any(function.targetctx))
