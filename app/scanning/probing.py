"""What a recording says of itself, before any frame is decoded."""

import math
from contextlib import suppress
from datetime import tzinfo
from typing import NamedTuple

import av

from ircur.adapters.media.containers import open_file
from ircur.adapters.sources.files.time_of_day import Start, start_of
from ircur.scanning.recordings import Recording


class Probe(NamedTuple):
    seconds: float  # This is infinite if it is not stated.
    start: Start


def probe(recording: Recording, time_zone: tzinfo | None) -> Probe:
    """Stills have a time each, and a video that cannot be opened is reported when it is scanned."""
    if not recording.stills:
        with (
            suppress(av.FFmpegError, ValueError, OSError, OverflowError),
            open_file(recording.path) as container,
        ):
            seconds = container.duration / av.time_base if container.duration else math.inf
            return Probe(seconds, start_of(container, recording.path, time_zone))
    return Probe(math.inf, Start(None))
