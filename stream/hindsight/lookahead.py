"""Giving an engine what only the future can tell it.

It first sees a sample of the recording's opening forwards, and then backwards. So it arrives at the first
frame ready: it knows the noise and the lights, has seen behind whoever is there, and has them in its mask.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ircur.stream.engine import Engine, Result
from ircur.stream.frames.arrays import Pixels
from ircur.stream.frames.checking import YuvFrame

OPENING_SECONDS = 60.0  # The engine is shown a sample of so much of the recording.
OPENING_BYTES = 192 << 20  # That sample may take so much memory. Large frames are taken further apart.
FEWEST_FRAMES = 10  # It has at least so many frames, however far apart they are.
STEP_SHARE = 0.1  # The step to its next frame is this share of the time so far, ...
FIRST_STEP = 0.1  # ... but at least so many seconds, ...
LONGEST_STEP = 1.0  # ... and at most so many.
SAMPLE_FRAMES = 93  # Those steps give about so many frames.
EARLINESS = 0.03  # A frame that comes so many seconds before its time is taken, as timestamps are uneven.
Timed = tuple[float, Pixels | YuvFrame]  # This is a frame with its seconds from the first one.
Reading = Callable[[Callable[[], float]], Iterator[Timed]]


def with_hindsight(engine: Engine, read: Reading, skims: bool = False) -> Iterator[tuple[Timed, Result]]:
    """Yield each frame of a recording, with what it holds.

    `read` starts a reading of it, and is given a function that tells the next time that is wanted. It may
    leave out the frames before that. With `skims`, not every frame is wanted while nothing changes.
    """
    rehearse(engine, read)
    wanted = -np.inf

    def next_wanted() -> float:
        return wanted

    for seconds, image in read(next_wanted):
        yield (seconds, image), engine.process(image, seconds)
        wanted = seconds + FIRST_STEP if skims and engine.is_idle else -np.inf


def rehearse(engine: Engine, read: Reading) -> None:
    """Call it before the engine gets the recording's first frame."""
    engine.clock.is_trusted = True
    opening = _opening(read)
    if not opening:
        return
    settings = engine.settings
    # Whoever stands through the whole opening must not be learned on the way.
    engine.configure(settings.model_copy(update={"hold_seconds": None}))
    start, _ = opening[0]
    end, _ = opening[-1]
    for seconds, image in opening:
        engine.process(image, seconds)
    assert engine.segmenter is not None
    engine.segmenter.turn_back()
    # The engine's clock goes on forwards while the frames go back.
    for seconds, image in reversed(opening[:-1]):
        engine.process(image, 2 * end - seconds)
    engine.configure(settings)
    engine.turn_around(start)


def size_of(image: Pixels | YuvFrame) -> int:
    """Return a frame's bytes."""
    return image.y.nbytes + image.u.nbytes + image.v.nbytes if isinstance(image, YuvFrame) else image.nbytes


def _opening(read: Reading) -> list[Timed]:
    opening: list[Timed] = []
    passed_over: Timed | None = None
    wanted = -np.inf

    def next_wanted() -> float:
        return wanted

    for seconds, image in read(next_wanted):
        if seconds < wanted:
            passed_over = seconds, image
            continue
        passed_over = None
        opening.append((seconds, image))
        if seconds >= OPENING_SECONDS and len(opening) >= FEWEST_FRAMES:
            break
        step = min(max(STEP_SHARE * seconds, FIRST_STEP), LONGEST_STEP)
        crowding = max(1, SAMPLE_FRAMES * size_of(image) / OPENING_BYTES)
        wanted = seconds + step * crowding - EARLINESS
    # A short recording's very last frame counts, whenever it comes.
    return opening if passed_over is None else [*opening, passed_over]
