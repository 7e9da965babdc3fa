"""A second reading of a recording, which goes ahead of the run's own to give it hindsight."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ircur.adapters.sources.opening import recording
from ircur.adapters.sources.source import Frame
from ircur.options import CameraOptions
from ircur.stream.hindsight.lookahead import Reading, Timed


def reading_of(options: CameraOptions) -> Reading:
    def read(_wanted: Callable[[], float]) -> Iterator[Timed]:
        for frame in recording(Path(options.source), options.given_fps, warns=False).frames():
            assert isinstance(frame, Frame)
            if not frame.damaged:
                yield frame.seconds, frame.image

    return read
