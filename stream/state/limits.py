"""The values that a stored number may have."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array


class Limits(NamedTuple):
    low: float
    high: float
    allows_nan: bool = False

    def hold_for(self, array: Array) -> bool:
        numbers = array[~np.isnan(array)] if self.allows_nan else array
        return not numbers.size or self.low <= numbers.min().item() <= numbers.max().item() <= self.high


FLAG = Limits(0, 1)  # This is for a truth value, a mask or a share.
BYTE = Limits(0, 255)
AMOUNT = Limits(0, 2.0**62)  # No count of frames or seconds gets so large.
AT_LEAST_ONE = Limits(1, AMOUNT.high)
LEVEL = Limits(0, 1e12)  # No grey level or weight gets so large.
SIGNED = Limits(-LEVEL.high, LEVEL.high)
