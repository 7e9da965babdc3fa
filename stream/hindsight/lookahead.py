"""Giving an engine what only the future can tell it.

It first sees a sample of the recording's opening forwards, and then backwards. So it arrives at the first
frame ready: it knows the noise and the lights, has seen behind whoever is there, and has them in its mask.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ircur.stream.engine import Engine, Result
from ircur.stream.frames.arrays import Pixels
from ircur.stream.frames.checking import YuvFrame

OPENING_SECONDS, OPENING_BYTES = 60.0, 192 << 20  # that it is shown, at most
FEWEST_FRAMES = 10  # however far apart they are
# Seconds between them; in between, a share of their time.
FIRST_STEP, LONGEST_STEP, STEP_SHARE = 0.1, 1.0, 0.1
Timed = tuple[float, Pixels | YuvFrame]  # seconds from the first frame
Reading = Callable[[Callable[[], float]], Iterator[Timed]]


def with_hindsight(engine: Engine, read: Reading, skims: bool = False) -> Iterator[tuple[Timed, Result]]:
    """Each frame of a recording, with what it holds.

    `read` starts a reading of it, and is given a function that tells the next time that is wanted. It may
    leave out the frames before that. With `skims`, not every frame is wanted while nothing changes.
    """
    rehearse(engine, read)
    wanted = [-np.inf]
    for timed in read(lambda: wanted[0]):
        yield timed, engine.process(timed[1], timed[0])
        wanted[0] = timed[0] + FIRST_STEP if skims and engine.is_idle else -np.inf


def rehearse(engine: Engine, read: Reading) -> None:
    """Call it before the engine gets the recording's first frame."""
    engine.clock.is_trusted = True
    if opening := _opening(read):
        end = opening[-1][0]
        for seconds, image in opening:
            engine.process(image, seconds)
        for seconds, image in reversed(opening[:-1]):
            engine.process(image, 2 * end - seconds)
        engine.turn_around(opening[0][0])


def size_of(image: Pixels | YuvFrame) -> int:
    return sum(plane.nbytes for plane in image[:3]) if isinstance(image, YuvFrame) else image.nbytes


def _opening(read: Reading) -> list[Timed]:
    opening, last, wanted = list[Timed](), list[Timed](), [-np.inf]
    frames = LONGEST_STEP * 3.3 / STEP_SHARE + OPENING_SECONDS / LONGEST_STEP  # about
    for seconds, image in read(lambda: wanted[0]):
        last = [(seconds, image)] * (seconds < wanted[0])  # a short recording's very last frame counts
        if not last:
            opening.append((seconds, image))
            if seconds >= OPENING_SECONDS and len(opening) >= FEWEST_FRAMES:
                break
            crowding = max(1, frames * size_of(image) / OPENING_BYTES)  # large frames are taken further apart
            wanted[0] = seconds + min(max(STEP_SHARE * seconds, FIRST_STEP), LONGEST_STEP) * crowding - 0.03
    return opening + last
