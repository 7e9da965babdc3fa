"""What a scan works on, and what it is asked for. All of it can be pickled, so any process can do a part."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from ircur.adapters.labelling.options import DetectorOptions
from ircur.options import CameraOptions

Progress = Callable[[float], bool]  # It gets the share of a span that is done, and tells whether to go on.


@dataclass(frozen=True)
class Recording:
    """A video, or the pictures of one folder."""

    path: Path
    stills: tuple[Path, ...]
    size: int  # This is the bytes of all its files.


@dataclass(frozen=True)
class Span:
    """As much of a recording as one process scans in one go."""

    path: Path
    stills: tuple[Path, ...]
    seconds: float  # This is the length that its header states. It serves only to tell the progress.


@dataclass(frozen=True)
class ScanOptions:
    camera: CameraOptions
    pictured: bool  # Whether a report needs pictures.
    clips: Path | None
    time_zone: tzinfo | None
    only_places: bool = False  # Whether to keep only the events that touch a zone or a line.
    detector: DetectorOptions | None = None
