"""A camera's single pictures: upright, small enough to compare many, and with their times."""

import io
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import cv2
import numpy as np
from PIL import ExifTags, Image, ImageOps

from ircur.adapters import drawing
from ircur.core.compiled import Array
from ircur.stream.frames.picture_files import JPEG, checked_size, decode_picture, read_picture_file

LONGEST_SIDE = 640
_ERRORS = (OSError, ValueError, SyntaxError, Image.DecompressionBombError)


def taken_at(path: Path) -> datetime | None:
    """On the camera's own clock."""
    with suppress(*_ERRORS), Image.open(path) as image:
        tags = image.getexif()
        text = tags.get_ifd(ExifTags.IFD.Exif).get(ExifTags.Base.DateTimeOriginal) or tags.get(
            ExifTags.Base.DateTime
        )
        return datetime.strptime(str(text)[:19], "%Y:%m:%d %H:%M:%S")
    return None


def read_still(path: Path) -> tuple[Array, float]:
    """As BGR, and how many of the file's pixels one of its own spans. Raises ValueError or OSError."""
    data = read_picture_file(path)
    longest = max(checked_size(data))
    if data.startswith(JPEG):
        try:
            with Image.open(io.BytesIO(data)) as image:
                image.draft("RGB", (LONGEST_SIDE // 2, LONGEST_SIDE // 2))  # far quicker than all its pixels
                picture = np.asarray((ImageOps.exif_transpose(image) or image).convert("RGB"))[..., ::-1]
        except _ERRORS:
            raise ValueError("the picture is damaged or cut short") from None
    else:
        picture = decode_picture(data, cv2.IMREAD_COLOR)
    size = drawing.fitted_size(picture.shape[0], picture.shape[1], LONGEST_SIDE)
    return cv2.resize(np.ascontiguousarray(picture), size, interpolation=cv2.INTER_AREA), longest / max(size)
