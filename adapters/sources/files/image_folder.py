"""A folder of numbered pictures."""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import cv2

from ircur.adapters.sources.jpeg import DamagedJpeg, decode_jpeg
from ircur.adapters.sources.source import Description, Frame, Frames, SourceError
from ircur.adapters.sources.timeline import USUAL_FPS
from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame, checked_frame
from ircur.stream.frames.picture_files import JPEG, decode_picture, read_picture_file

log = logging.getLogger(__name__)
SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
VIDEO_SUFFIXES = {
    *(".264", ".265", ".3gp", ".asf", ".avi", ".dav", ".flv", ".h264", ".h265", ".hevc", ".m2ts", ".m4v"),
    *(".mjpeg", ".mjpg", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".ogv", ".ts", ".webm", ".wmv"),
}


def pictures_in(folder: Path) -> list[Path]:
    """In the order of their numbers. Where some are numbered, the others are strays, such as a cover."""
    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] != "."]
    except OSError as error:
        raise SourceError(f"cannot read {folder}: {error.strerror}", mistake=True) from None
    paths = [path for path in paths if re.search(r"\d", path.stem)] or paths

    return sorted(paths, key=lambda path: natural_order(path.stem))


def natural_order(name: str) -> list[int | str]:
    """In which 2 comes before 10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.lower()))]


def _videos_in(folder: Path) -> int:
    return sum(path.suffix.lower() in VIDEO_SUFFIXES for path in folder.iterdir())


def read_picture(path: Path) -> Array | YuvFrame:
    """Raises ValueError with the reason, or OSError."""
    data = read_picture_file(path)
    if data.startswith(JPEG):
        return decode_jpeg(data)
    try:
        return checked_frame(decode_picture(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH))
    except TypeError as error:
        raise ValueError(str(error)) from None


class ImageFolder:
    live = False

    def __init__(
        self, folder: Path, fps: float | None = None, warns: bool = True, pictures: Sequence[Path] = ()
    ) -> None:
        """Without `pictures`, it has all of the folder's."""
        self._folder = folder
        self._fps = fps or USUAL_FPS
        self._warns = warns
        self._pictures = pictures
        self.unreadable: dict[Path, str] = {}
        self.description = Description("images", fps)

    def frames(self, wanted: Callable[[], float] = lambda: 0) -> Frames:
        """`wanted` tells the `seconds` of the next frame that is needed; earlier ones may be left out."""
        paths = self._pictures or pictures_in(self._folder)
        image = None
        self.description.frames = len(paths)
        if paths and self._warns and (videos := _videos_in(self._folder)):
            log.warning("%d videos in %s are left out; to search them, use: ircur scan", videos, self._folder)
        for place, path in enumerate(paths):
            seconds = round(place / self._fps, 6)
            if seconds < wanted() and place < len(paths) - 1:
                continue
            try:
                image = read_picture(path)
            except (OSError, ValueError) as error:
                is_new = path not in self.unreadable
                self.unreadable[path] = str(getattr(error, "strerror", error))
                if isinstance(error, DamagedJpeg) and image is not None:
                    # A damaged picture keeps its place in the series.
                    yield Frame(image, damaged=True, seconds=seconds)
                elif self._warns and is_new:
                    log.warning("%s is left out: %s", path, self.unreadable[path])
                continue
            yield Frame(image, seconds=seconds)
        if image is None:
            if _videos_in(self._folder) or any(path.is_dir() for path in self._folder.iterdir()):
                fix = "for a folder of videos, or of folders, use: ircur scan"
                raise SourceError(f"{self._folder} has no readable pictures; {fix}", mistake=True)
            kinds = " ".join(sorted(SUFFIXES))
            raise SourceError(
                f"{self._folder} has no readable pictures ({kinds}); check the path", mistake=True
            )
