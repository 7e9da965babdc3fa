"""Recordings and generated scenes, played like a camera."""

import itertools
import time
from contextlib import closing

from ircur.adapters.demo_scene import DemoScene
from ircur.adapters.sources.source import Description, Frame, Frames, Source

DEMO_FPS = 15
LONGEST_LAG = 0.5  # seconds; a player that is further behind does not race to catch up
LONGEST_PAUSE = 2.0  # seconds between two frames of a recording


class _Metronome:
    def __init__(self) -> None:
        self._due = time.monotonic()

    def wait(self, seconds: float) -> None:
        now = time.monotonic()
        self._due = self._due + seconds if self._due > now - LONGEST_LAG else now
        time.sleep(max(0, self._due - now))


class Looped:
    live = True

    def __init__(self, recording: Source, fps: float) -> None:
        self._recording, self._fps = recording, fps
        self.description = recording.description

    def frames(self) -> Frames:
        metronome, clock = _Metronome(), 0.0
        while True:
            before = None
            with closing(self._recording.frames()) as frames:
                for frame in frames:
                    assert isinstance(frame, Frame)
                    step = 1 / (self.description.fps or self._fps)
                    if before is not None and frame.source_time is not None and frame.source_time > before:
                        step = min(frame.source_time - before, LONGEST_PAUSE)
                    before = frame.source_time
                    metronome.wait(step)
                    yield Frame(frame.image, clock := clock + step, frame.damaged)


class Demo:
    live = True

    def __init__(self, scene: int) -> None:
        self._scene = scene
        self.description = Description("generated", DEMO_FPS)

    def frames(self) -> Frames:
        scene, metronome = DemoScene(seed=self._scene), _Metronome()
        for index in itertools.count():
            picture, _ = scene.frame(index / DEMO_FPS)
            metronome.wait(1 / DEMO_FPS)
            yield Frame(picture, index / DEMO_FPS)
