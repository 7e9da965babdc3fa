"""JPEG pictures, through FFmpeg. OpenCV's decoder hides damage, and complains of it on standard error."""

import av

from ircur.adapters.sources.decoding import image_of
from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.picture_files import checked_size


class DamagedJpeg(ValueError):
    pass


def decode_jpeg(data: bytes | memoryview) -> Array | YuvFrame:
    """Upright by its EXIF orientation. Raises ValueError."""
    height, width = checked_size(data)
    decoder = av.CodecContext.create("mjpeg", "r")
    decoder.options = {"err_detect": "explode", "max_pixels": str((height + 64) * (width + 64))}
    decoder.thread_count = 1
    try:
        frames = decoder.decode(av.Packet(bytes(data)))
    except av.FFmpegError:
        frames = []
    if not frames:
        raise DamagedJpeg("the JPEG is damaged or cut short")
    return image_of(frames[0])
