"""Recordings and generated scenes, played like a camera."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from ircur.adapters.demo_scene import DemoScene
from ircur.adapters.sources.source import Description, Frame, Frames, Source
from ircur.adapters.sources.timeline import USUAL_FPS

DEMO_FPS = 15
LONGEST_LAG = 0.5  # A player that is more seconds behind than this does not race to catch up.
CATCHING_UP = 1.5  # One that is less far behind plays at this many times the true speed.
LONGEST_PAUSE = 2.0  # No pause between two frames of a recording lasts more seconds than this.


class Metronome:
    def __init__(self, most_lag: float = LONGEST_LAG) -> None:
        """Up to `most_lag` seconds are made up for, without a burst."""
        self._most_lag = most_lag
        self._due = self._beat = time.monotonic()

    def wait(self, seconds: float) -> float:
        """Returns the seconds that it has given up on."""
        now = time.monotonic()
        due = self._due + seconds
        self._due = due if self._due > now - self._most_lag else now
        self._beat = max(self._due, self._beat + seconds / CATCHING_UP, now)
        time.sleep(self._beat - now)
        return max(0.0, self._due - due)


def with_steps(frames: Iterable[object], fps: Callable[[], float]) -> Iterator[tuple[float, Frame]]:
    """Each frame, after the seconds for which a player would show the one before it."""
    before = None
    for frame in frames:
        assert isinstance(frame, Frame)
        step = 1 / fps()
        if before is not None and frame.source_time is not None and frame.source_time > before:
            step = min(frame.source_time - before, LONGEST_PAUSE)
        before = frame.source_time
        yield step, frame


class Looped:
    live = True

    def __init__(self, recording: Source) -> None:
        self._recording = recording
        self.description = recording.description

    def frames(self) -> Frames:
        metronome = Metronome()
        clock = 0.0
        while True:
            with closing(self._recording.frames()) as frames:
                for step, frame in with_steps(frames, lambda: self.description.fps or USUAL_FPS):
                    late = metronome.wait(step)
                    # The frames that it is late for are lost, as a camera's would be.
                    lost = round(late / step) if clock else 0
                    clock += (1 + lost) * step
                    yield Frame(frame.image, clock, frame.damaged, packets=frame.packets, lost_before=lost)


class Demo:
    live = True

    def __init__(self, scene: int) -> None:
        self._scene = scene
        self.description = Description("generated", DEMO_FPS)

    def frames(self) -> Frames:
        scene = DemoScene(seed=self._scene)
        metronome = Metronome()
        for index in itertools.count():
            picture, _ = scene.frame(index / DEMO_FPS)
            metronome.wait(1 / DEMO_FPS)
            yield Frame(picture, index / DEMO_FPS)
