"""A folder of numbered pictures."""

import logging
import re
from pathlib import Path

import cv2
import numpy as np

from ircur.adapters.sources.source import Description, Frame, Frames, SourceError
from ircur.core.compiled import Array
from ircur.stream.frames import checked_frame

log = logging.getLogger(__name__)
SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}


def pictures_in(folder: Path) -> list[Path]:
    """In the order of their numbers. Where some are numbered, the others are strays, such as a cover."""
    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] != "."]
    except OSError as error:
        raise SourceError(f"cannot read {folder}: {error.strerror}", mistake=True) from None
    paths = [path for path in paths if re.search(r"\d", path.stem)] or paths

    def natural(path: Path) -> list[int | str]:
        return [
            int(part) if index % 2 else part
            for index, part in enumerate(re.split(r"(\d+)", path.stem.lower()))
        ]

    return sorted(paths, key=natural)


def read_picture(path: Path, flags: int = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH) -> Array | None:
    try:
        return checked_frame(cv2.imdecode(np.fromfile(path, np.uint8), flags))
    except (OSError, ValueError, TypeError, cv2.error):
        return None


class ImageFolder:
    live = False

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._unreadable: set[Path] = set()
        self.description = Description("images")

    def frames(self) -> Frames:
        paths, count = pictures_in(self._folder), 0
        self.description.frames = len(paths)
        for path in paths:
            if (image := read_picture(path)) is not None:
                count += 1
                yield Frame(image)
            elif path not in self._unreadable:
                self._unreadable.add(path)
                log.warning("%s is not a readable picture, and is left out", path)
        if not count:
            kinds = " ".join(sorted(SUFFIXES))
            raise SourceError(
                f"{self._folder} has no readable pictures ({kinds}); check the path", mistake=True
            )
