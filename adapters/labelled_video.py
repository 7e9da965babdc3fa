"""Labelled sequences: CDnet's folders of pictures, or a video with a video of its labels."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np

from ircur.adapters.errors import UserError
from ircur.adapters.media.containers import open_file
from ircur.adapters.sources.files.image_folder import pictures_in
from ircur.adapters.text_files import read_text
from ircur.core.arrays import Array
from ircur.stream.frames.picture_files import decode_picture, read_picture_file

# These are CDnet's labels. Those between SHADOW and FOREGROUND are not scored.
FOREGROUND = 255
SHADOW = 50
OUTSIDE = 85
_DEEPEST = 3  # Sequences are looked for this many folders deep, since CDnet has dataset/category/sequence.


def _entry(folder: Path, stem: str, suffixes: tuple[str, ...] = ()) -> Path | None:
    found = [path for path in sorted(folder.iterdir()) if path.stem.lower() == stem.lower()]
    return next((path for path in found if not suffixes or path.suffix.lower() in suffixes), None)


@dataclass(frozen=True)
class Sequence:
    name: str
    pictures: Path
    labels: Path

    def frames(self) -> Iterator[tuple[Array, Array | None]]:
        """Each BGR frame with its labels, or None where it is not scored."""
        first, last = self._scored_frames()
        # CDnet's ROI.jpg is only an illustration.
        region_file = _entry(self.pictures.parent, "ROI", (".bmp", ".png"))
        region = _picture(region_file, cv2.IMREAD_GRAYSCALE) if region_file else None
        for number, frame, labels in self._from_folders() if self.pictures.is_dir() else self._from_videos():
            if labels is None or not first <= number <= last:
                yield frame, None
                continue
            if labels.shape != frame.shape[:2]:
                raise UserError(f"{self.labels}: the labels of frame {number} are not of its size")
            if region is not None:
                # A few of CDnet's regions differ from the frames in size.
                inside = cv2.resize(region, labels.shape[::-1], interpolation=cv2.INTER_NEAREST) > 127
                labels = np.where(inside, labels, np.uint8(OUTSIDE))
            yield frame, labels

    def _scored_frames(self) -> tuple[int, float]:
        path = _entry(self.pictures.parent, "temporalROI")
        if path is None:
            return 0, np.inf
        found = re.fullmatch(r"\s*+(\d{1,18})[\s,;]++(\d{1,18})\s*", read_text(path))
        if not found or int(found[1]) > int(found[2]):
            raise UserError(f"{path} must hold the first and the last scored frame, as in: 470 1700")
        return int(found[1]), int(found[2])

    def _from_folders(self) -> Iterator[tuple[int, Array, Array | None]]:
        labels = _numbered(self.labels)
        for number, path in sorted(_numbered(self.pictures).items()):
            truth = _picture(labels[number], cv2.IMREAD_GRAYSCALE) if number in labels else None
            yield number, _picture(path, cv2.IMREAD_COLOR), truth

    def _from_videos(self) -> Iterator[tuple[int, Array, Array | None]]:
        pairs = itertools.zip_longest(_decoded(self.pictures, "bgr24"), _decoded(self.labels, "gray"))
        for number, (frame, labels) in enumerate(pairs, 1):
            if frame is None or labels is None:
                raise UserError(
                    f"{self.pictures} and {self.labels.name} differ in length; each frame needs its labels"
                )
            yield number, frame, labels


def find_sequences(folder: Path) -> list[Sequence]:
    def search(place: Path, depth: int) -> Iterator[Sequence]:
        pictures = _entry(place, "input")
        labels = _entry(place, "groundtruth")
        if pictures and labels:
            yield Sequence(
                place.relative_to(folder).as_posix() if depth else folder.resolve().name, pictures, labels
            )
        elif depth < _DEEPEST:
            for inner in sorted(path for path in place.iterdir() if path.is_dir()):
                yield from search(inner, depth + 1)

    if not folder.is_dir():
        raise UserError(f"{folder} is no folder; check the path")
    if not (sequences := list(search(folder, 0))):
        raise UserError(
            f"{folder} has no sequence, which is input/ and groundtruth/, or input.mp4 and groundtruth.mkv"
        )
    return sequences


def _numbered(folder: Path) -> dict[int, Path]:
    return {
        int(numbers[-1]): path for path in pictures_in(folder) if (numbers := re.findall(r"\d+", path.stem))
    }


def _picture(path: Path, flags: int) -> Array:
    try:
        return decode_picture(read_picture_file(path), flags)
    except ValueError as error:
        raise UserError(f"{path} is not a readable picture ({error}); replace or remove it") from None


def _decoded(path: Path, pixel_format: str) -> Iterator[Array]:
    try:
        with open_file(path) as container:
            for frame in container.decode(video=0):
                yield np.ascontiguousarray(frame.to_ndarray(format=pixel_format))
    except (av.FFmpegError, IndexError):
        raise UserError(f"{path} is not a readable video") from None
