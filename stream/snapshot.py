"""An object's state as named arrays. A class lists what it needs to go on in `STATE`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ircur.core.compiled import Array


def capture(owner: Any, prefix: str = "") -> dict[str, Array]:
    """The arrays are the owner's own, not copies."""
    arrays: dict[str, Array] = {}
    for name in owner.STATE:
        value = getattr(owner, name)
        if hasattr(value, "STATE"):
            arrays |= capture(value, f"{prefix}{name}.")
        else:
            arrays[prefix + name] = np.asarray(value)
    return arrays


def restore(owner: Any, arrays: Mapping[str, Array], prefix: str = "") -> None:
    """Fill a new owner of the same settings and size, in place, since its parts share arrays."""
    for name in owner.STATE:
        value = getattr(owner, name)
        if hasattr(value, "STATE"):
            restore(value, arrays, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray):
            stored = matching(arrays, prefix + name, value)
            if stored.any() or value.any():  # pages that were never written take no memory
                value[...] = stored
        else:
            setattr(owner, name, type(value)(arrays[prefix + name].item()))


def matching(arrays: Mapping[str, Array], name: str, like: Array) -> Array:
    stored = arrays[name]
    if (stored.shape, stored.dtype) != (like.shape, like.dtype):
        raise ValueError(f"{name} has the wrong shape or type")
    return stored


def require_within(name: str, values: Any, low: float, high: float) -> None:
    """Kernels do not check their indices, so a file's are checked here."""
    if not np.all((low <= np.asarray(values)) & (np.asarray(values) <= high)):
        raise ValueError(f"{name} is out of range")
