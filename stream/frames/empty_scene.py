"""The `background` setting: a picture of the empty scene, made to look like the frames."""

import hashlib
from pathlib import Path

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.layout import SAME_SHAPE
from ircur.stream.frames.picture_files import decode_picture, read_picture_file


class AnotherShape(ValueError):
    """The picture cannot show the same view as the frames."""


def read_background(background: Path | Array | None) -> Array | None:
    """A file is read as grey or BGR, in its own depth. Nothing can then change the picture."""
    if not isinstance(background, Path):
        return background
    try:
        picture = decode_picture(read_picture_file(background), cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
    except OSError as error:
        raise ValueError(f"background: cannot read the picture {background}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"background: {background}: {error}; save the empty scene as a PNG") from None
    picture.flags.writeable = False
    return picture


def digest_of(picture: Array | None) -> str | None:
    return None if picture is None else hashlib.sha256(np.ascontiguousarray(picture).data).hexdigest()


def check_shape(picture: Array, size: tuple[int, int]) -> None:
    """Raise an error unless it can show the same view as a frame of that height and width."""
    height, width = size
    own_height, own_width = picture.shape[:2]
    if abs(own_height * width / (own_width * height) - 1) >= SAME_SHAPE:
        raise AnotherShape(
            f"background is {own_width}×{own_height}, which is another shape than the frames' "
            f"{width}×{height}; give a picture of the same view, uncropped and unturned"
        )


def like_the_frames(picture: Array, size: tuple[int, int], is_grey: bool) -> Array:
    """Return a picture of bytes at that height and width, and without colour if the frames have none."""
    if is_grey and picture.ndim == 3:
        picture = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
    interpolation = cv2.INTER_AREA if len(picture) >= size[0] else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(picture, size[::-1], interpolation=interpolation))
