"""What a scan finds. It crosses from the processes that look to the one that tells."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import cv2
import numpy as np

from ircur.adapters import drawing
from ircur.core.arrays import Array
from ircur.options import CameraOptions
from ircur.stream.engine import Result
from ircur.stream.events.types import EventMessage
from ircur.stream.frames.checking import YuvFrame

PICTURE_SIDE = 480  # A picture in the report has so many pixels along its longer side.
MAP_SIDE = 160  # Motion is counted on so many.


@dataclass
class Sighting:
    """One motion event. Times are seconds from the first frame of its recording."""

    file: Path
    start: float
    end: float
    recorded_at: datetime | None = None
    boxes: list[list[int]] = field(default_factory=list)  # They are from the frame that shows it best.
    # These are the events of zones, lines, stops, labels, and things left or taken.
    details: list[EventMessage] = field(default_factory=list)
    details_left_out: int = 0
    files: list[Path] = field(default_factory=list)  # These are its stills.
    clips: list[Path] = field(default_factory=list)
    picture: bytes | None = None
    # Each is the detail of a thing left or taken, with its pictures before and after in one JPEG.
    comparisons: list[tuple[EventMessage, bytes]] = field(default_factory=list)


@dataclass
class Findings:
    """Of one video, or of one folder's stills."""

    path: Path
    seconds: float = 0.0
    lead_in: float = 0.0  # So many seconds of the file lie before its first frame.
    is_complete: bool = False  # All of it was scanned.
    sightings: list[Sighting] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    heat_map: bytes | None = None
    lines: list[str] = field(default_factory=list)  # These were watched. In stills, none can be.
    # Each has its seconds, its line and its direction.
    crossings: list[tuple[float, str, str]] = field(default_factory=list)
    # Each has its start, its end and its kind.
    tampering: list[tuple[float, float, str]] = field(default_factory=list)


class HeatMap:
    """Where things moved."""

    def __init__(self) -> None:
        self._counts: Array | None = None
        self._scene: Array | None = None
        self._least = np.inf

    def add(self, image: Array | YuvFrame, result: Result) -> None:
        if self._scene is None or result.foreground_fraction < self._least / 2:
            self._scene = drawing.to_bgr(image, PICTURE_SIDE)
            self._least = result.foreground_fraction
        if result.boxes:
            if self._counts is None:
                self._counts = np.zeros(
                    drawing.fitted_size(len(result.mask), result.mask.shape[1], MAP_SIDE)[::-1], np.float32
                )
            self._counts += cv2.resize(result.mask, self._counts.shape[::-1]) == 255

    def jpeg(self) -> bytes | None:
        if self._scene is None:
            return None
        picture = cv2.cvtColor(cv2.cvtColor(self._scene, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
        if self._counts is not None:
            heat = np.sqrt(cv2.resize(self._counts, picture.shape[1::-1]) / max(self._counts.max(), 1))
            colours = cv2.applyColorMap((80 + 175 * heat).astype(np.uint8), cv2.COLORMAP_INFERNO)
            cover = np.minimum(4 * heat, 0.8)[..., None]
            picture = (picture * (1 - cover) + colours * cover).astype(np.uint8)
        return drawing.jpeg(picture)


def picture_of(image: Array | YuvFrame, result: Result, options: CameraOptions) -> bytes:
    """An event's JPEG, with its boxes, zones and lines."""
    picture = drawing.boxed(image, result, PICTURE_SIDE)
    drawing.draw_places(picture, options)
    return drawing.jpeg(picture)
