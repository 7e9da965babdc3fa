"""The type of an array of any kind. It stands apart from the kernels, so that using it loads no compiler."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
