"""A second reading of a recording, which goes ahead of the run's own to give it hindsight."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ircur.adapters.sinks.playback import Playback
from ircur.adapters.sources.opening import recording
from ircur.adapters.sources.source import Frame
from ircur.options import CameraOptions
from ircur.stream.hindsight.lookahead import Reading, Timed


def reading_of(options: CameraOptions) -> Reading:
    def read(_wanted: Callable[[], float]) -> Iterator[Timed]:
        source, playback = recording(Path(options.source), warns=False), Playback(live=False)
        for frame in source.frames():
            assert isinstance(frame, Frame)
            seconds = playback.seconds(frame, 1 / (source.description.fps or options.fps))
            if not frame.damaged:
                yield seconds, frame.image

    return read
