"""Room that most cameras never use."""

import math
import mmap

import numpy as np
from numpy.typing import DTypeLike

from ircur.core.arrays import Array


def untouched(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that take no memory until they are written. NumPy's may be cleared pages of a used heap."""
    count = math.prod(shape)
    pages = mmap.mmap(-1, max(1, count * np.dtype(dtype).itemsize), access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype, count).reshape(shape)
