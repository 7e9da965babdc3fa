"""Y, U and V as JPEG defines them, after BT.601. Our U and V are signed, so that light scales them."""

import cv2
import numpy as np

from ircur.core.kernels.decorators import inlined
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.core.kernels.lanes import Lanes
from ircur.stream.frames.arrays import Pixels

F = np.float32
NO_COLOUR = 128  # This is U and V of grey, where they are unsigned.
# Most video has the limited range, in which black and white have these levels.
LIMITED_BLACK = 16
LIMITED_WHITE = 235
LUMA_GAIN = 255 / (LIMITED_WHITE - LIMITED_BLACK)
CHROMA_GAIN = 255 / 224  # Chroma's limited range is from 16 to 240.

_LEVELS = np.arange(256)
# Each table makes a plane's bytes into ours. The key says whether they have the full range already.
LUMA_TABLES = {
    True: _LEVELS.astype(np.uint8),
    False: ((_LEVELS - LIMITED_BLACK) * LUMA_GAIN).round().clip(0, 255).astype(np.uint8),
}
CHROMA_TABLES = {
    is_full: ((_LEVELS - NO_COLOUR) * gain).round().clip(-128, 127).astype(np.int8).view(np.uint8)
    for is_full, gain in ((True, 1), (False, CHROMA_GAIN))
}


@inlined
def luma_of(blue: Lanes, green: Lanes, red: Lanes) -> Lanes:
    return 0.114 * blue + 0.587 * green + 0.299 * red


@inlined
def as_byte(level: F, lowest: F) -> np.int32:
    """Round a level and clip it to a byte. `lowest` is 0 for luma, and -128 for chroma."""
    clipped = minimum(maximum(level, lowest), lowest + F(255))
    # The conversion rounds towards zero, so the level is first made positive.
    return np.int32(clipped + F(256.5)) & 255


@inlined
def apart(first: np.uint8, second: np.uint8) -> np.uint8:
    """Return the distance between two bytes as a byte, so that a loop over them stays in bytes."""
    return np.uint8(maximum(first, second) - minimum(first, second))


def picture_of(luma: Pixels, u: Pixels, v: Pixels, size: tuple[int, int]) -> Pixels:
    """Return our planes as a BGR picture with so many rows and columns."""
    planes = [cv2.resize(plane, size[::-1]) for plane in (luma, v ^ NO_COLOUR, u ^ NO_COLOUR)]
    return np.asarray(cv2.cvtColor(cv2.merge(planes), cv2.COLOR_YCrCb2BGR))
