"""How the per-element loops are compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ircur.core.kernels.compiler import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` for this CPU on first use, and keep it on disk where a folder is writable."""
    return cast(Function, Kernel(function, is_inlined=False))


def inlined(function: Function) -> Function:
    """A few lines that kernels share, copied into each so that its loops still vectorise.

    It counts no references, so it neither makes an array nor returns one.
    """
    return cast(Function, Kernel(function, is_inlined=True))


def interruptible(function: Function) -> Function:
    """Let Ctrl-C leave a function that calls kernels as a KeyboardInterrupt.

    If it arrives while a kernel hands back an array, numba raises it as the cause of a SystemError.
    """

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
