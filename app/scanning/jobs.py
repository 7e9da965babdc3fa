"""What one of a scan's processes is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from ircur.adapters.labelling.options import DetectorOptions
from ircur.options import CameraOptions

Progress = Callable[[float], bool]  # gets the share that is done, and tells whether to go on


@dataclass(frozen=True)
class Job:
    """A video, or the pictures of one folder."""

    path: Path
    stills: tuple[Path, ...]
    size: int  # bytes


@dataclass(frozen=True)
class ScanOptions:
    options: CameraOptions
    pictured: bool
    clips: Path | None
    time_zone: tzinfo | None
    only_places: bool = False  # keep only the events that touch a zone or a line
    detector: DetectorOptions | None = None
