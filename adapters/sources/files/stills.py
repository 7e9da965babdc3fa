"""A camera's single pictures: upright, small enough to compare many, and with their times."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, tzinfo
from pathlib import Path

import cv2
import numpy as np
from PIL import ExifTags, Image

from ircur.adapters import drawing
from ircur.adapters.sources.files.named_times import times_in_path
from ircur.adapters.sources.files.time_of_day import YEARS
from ircur.core.arrays import Array
from ircur.stream.frames.picture_files import JPEG, checked_size, decode_picture, read_picture_file

LONGEST_SIDE = 640
_TIMES = ExifTags.Base.DateTimeOriginal, ExifTags.Base.DateTimeDigitized, ExifTags.Base.DateTime
# Each row says how a maker note begins, where its time is, how that is packed, and in which order.
_RECONYX = (
    (b"\x01\xf1", 22, "<6H", "second minute hour month day year"),
    (b"\xf1\x01", 22, ">6H", "second minute hour month day year"),
    (b"RECONYXUF\0", 0x3B, "<5BH", "second minute hour day month year"),
    (b"RECONYXH2\0", 0x3E, "<6H", "second minute hour day month year"),
)


def taken_at(path: Path, zone: tzinfo | None) -> datetime | None:
    """On the camera's own clock. A name in UTC is turned into `zone`, or else into this computer's."""
    tags: dict[int, object] = {}
    with _leniently(), Image.open(path) as image:
        tags |= dict(image.getexif())
        tags |= image.getexif().get_ifd(ExifTags.IFD.Exif)
    for tag in _TIMES:
        with suppress(ValueError):
            return datetime.strptime(str(tags.get(tag))[:19].replace("-", ":"), "%Y:%m:%d %H:%M:%S")
    if noted := _in_maker_note(tags.get(ExifTags.Base.MakerNote)):
        return noted
    names = times_in_path(path, is_video=False)
    if len(names) != 1:
        return None
    return names[0].astimezone(zone).replace(tzinfo=None) if names[0].tzinfo else names[0]


def read_still(path: Path) -> tuple[Array, float]:
    """As BGR, and how many of the file's pixels one of its own spans. Raises ValueError or OSError."""
    data = read_picture_file(path)
    longest = max(checked_size(data))
    picture = _upright_jpeg(data) if data.startswith(JPEG) else decode_picture(data, cv2.IMREAD_COLOR)
    size = drawing.fitted_size(picture.shape[0], picture.shape[1], LONGEST_SIDE)
    return cv2.resize(np.ascontiguousarray(picture), size, interpolation=cv2.INTER_AREA), longest / max(size)


def _upright_jpeg(data: bytes) -> Array:
    picture = None
    orientation = 1
    with _leniently(), Image.open(io.BytesIO(data)) as image:
        # This is far quicker than decoding all of its pixels, and never gives fewer than it is asked for.
        image.draft("RGB", drawing.fitted_size(image.height, image.width, LONGEST_SIDE))
        picture = np.asarray(image.convert("RGB"))[..., ::-1]
        orientation = int(image.getexif().get(ExifTags.Base.Orientation, 1))
    if picture is None:
        raise ValueError("the picture is damaged or cut short")
    picture = picture.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else picture
    return picture[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _in_maker_note(note: object) -> datetime | None:
    for start, at, layout, order in _RECONYX:
        if isinstance(note, bytes) and note.startswith(start):
            with suppress(struct.error, ValueError):
                moment = datetime(
                    **dict(zip(order.split(), struct.unpack_from(layout, note, at), strict=True))
                )
                return moment if moment.year in YEARS else None
    return None


@contextmanager
def _leniently() -> Iterator[None]:
    """Pillow meets an odd tag with a warning, or with an error of any kind."""
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        yield
