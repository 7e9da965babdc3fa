"""Checks on what callers pass as a frame."""

from typing import NamedTuple, TypeGuard

import cv2
import numpy as np

from ircur.core.arrays import Array

MAX_SIDE = 8192  # A frame may have so many pixels along a side, which is above 8K.
MAX_BYTES = 512 << 20  # It may have so many bytes, which 8K in colour and in float32 stays under.


class YuvFrame(NamedTuple):
    """A decoder's 8-bit planes, with chroma at any subsampling. They are only read."""

    y: Array
    u: Array
    v: Array
    full_range: bool = False


def checked_frame(image: object) -> Array:
    """The image as height × width, or height × width × 3 or 4."""
    if _is_a_usual_frame(image):
        return image
    if image is None:
        raise ValueError("the frame is None; the video may have ended, so check what read() returned")
    if isinstance(image, cv2.UMat):
        image = image.get()
    if not isinstance(image, np.ndarray):
        raise TypeError(f"a frame must be a NumPy array, not {type(image).__name__}; use numpy.asarray")
    if image.size == 0:
        raise ValueError(f"the frame is empty: its shape is {image.shape}")
    if image.ndim != 2 and image.shape[2:] not in ((1,), (3,), (4,)):
        raise ValueError(f"a frame must be grey, BGR or BGRA with channels last, not of shape {image.shape}")
    check_size(*image.shape[:2])
    if image.nbytes > MAX_BYTES:
        raise ValueError(
            f"the frame has {image.nbytes >> 20} MB, and the limit is {MAX_BYTES >> 20}; "
            "scale it down, or convert it to uint8"
        )
    if image.dtype.kind != "f" and (image.dtype.kind != "u" or image.dtype.itemsize > 2):
        raise TypeError(f"a frame must be uint8, uint16 or float, not {image.dtype}; convert it with astype")
    return np.asarray(image[..., 0] if image.shape[2:] == (1,) else image)


def _is_a_usual_frame(image: object) -> TypeGuard[Array]:
    """Whether it is plain BGR bytes of a size that is allowed. This spares most frames the other checks."""
    if type(image) is not np.ndarray or image.dtype != np.uint8 or image.ndim != 3:
        return False
    height, width, channels = image.shape
    return bool(channels == 3 and 0 < height <= MAX_SIDE and 0 < width <= MAX_SIDE)


def checked_planes(frame: YuvFrame) -> YuvFrame:
    for plane in frame[:3]:
        if not isinstance(plane, np.ndarray) or plane.dtype != np.uint8 or plane.ndim != 2 or not plane.size:
            raise ValueError("a YuvFrame's y, u and v must each be a 2-D uint8 array that is not empty")
        check_size(*plane.shape)
    return frame if type(frame.full_range) is bool else frame._replace(full_range=bool(frame.full_range))


def checked_known_mask(mask: object, size: tuple[int, int]) -> Array | None:
    """As booleans. An empty array means none, as in OpenCV."""
    mask = mask.get() if isinstance(mask, cv2.UMat) else mask
    if mask is None or (isinstance(mask, np.ndarray) and not mask.size):
        return None
    if not isinstance(mask, np.ndarray) or mask.shape not in (size, (*size, 1)):
        raise ValueError(
            f"knownForegroundMask must be an array of the frame's size, {size}, with one channel"
        )
    return np.asarray(mask.reshape(size) != 0)


def check_size(height: int, width: int) -> None:
    if max(height, width) > MAX_SIDE:
        raise ValueError(f"the frame is {width}×{height}; scale it down to at most {MAX_SIDE}×{MAX_SIDE}")
