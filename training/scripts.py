"""What happens in a clip, and when: the short clips to learn from, and the long ones to be judged on."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.actors import SHADOW_REACH, Actor, Route
from training.figures import Figure
from training.kinds import Kind
from training.lights import Light
from training.shapes import animal, block, distant_walker, person, vehicle
from training.textures import SIDE, chance, log_uniform

FRAMES = 22  # Things happen in so many frames of a short clip.
# So many frames may come before those, a second apart, so that the model gets to know the scene.
PRELUDE_FRAMES = 8
LONG_PRELUDE_FRAMES = 20
# Its frames are one of these many seconds apart. What is listed twice is drawn twice as often.
FRAME_STEPS = (0.04, 0.04, 0.07, 0.1, 0.1, 0.2, 0.5)

LONG_FRAMES = 480  # A long clip has so many frames, ...
LONG_STEP = 0.1  # ... so many seconds apart.
VISITS = 80, 380  # Its figures pass at about these frames, so that it is empty between them.
MOST_STEPS = 70  # Each takes at most so many frames from out of sight to its place.
LONG_SIZE = 150  # None is larger than this, since one that fills the view never leaves it.


class Script(NamedTuple):
    times: Array  # These are the seconds of the frames.
    actors: list[Actor]
    lights: list[Light]


class _Part(NamedTuple):
    """A figure's size in pixels, the x and y of its place, and its step in pixels a frame."""

    size: float
    place: Array
    step: Array


class _Cues(NamedTuple):
    """The frames in which a figure is first in the scene, arrives at its place, leaves that, and is last."""

    first_frame: int
    arrives: float
    leaves: float
    last_frame: float = np.inf


def short_script(rng: Generator, kind: Kind, scenery: Array) -> Script:
    """A figure may be there all at once, as at a low frame rate."""
    prelude = 0
    if chance(rng, kind.prelude_share):
        prelude = LONG_PRELUDE_FRAMES if chance(rng, kind.long_share) else PRELUDE_FRAMES
    step = rng.choice(FRAME_STEPS)
    times = np.concatenate([np.arange(prelude), prelude + step * np.arange(FRAMES)])
    actors = [
        _actor(rng, kind, part, _short_cues(rng, kind, prelude), scenery)
        for part in _parts(rng, kind, largest=np.inf)
    ]
    return Script(times, actors, _lights(rng, kind, start=times[max(prelude - 2, 0)], end=times[-3]))


def long_script(rng: Generator, kind: Kind, scenery: Array) -> Script:
    """Every figure comes from out of sight, unless it is in the first frame."""
    times = LONG_STEP * np.arange(LONG_FRAMES)
    actors = []
    for visit in VISITS:
        for part in _parts(rng, kind, largest=LONG_SIZE):
            out_of_sight = SIDE + SHADOW_REACH * part.size / 2
            hurry = max(out_of_sight / MOST_STEPS / np.hypot(*part.step), 1)
            arrives = visit + rng.uniform(0, 25)
            stay = rng.uniform(10, 60) if chance(rng, kind.stopping_share) else 0
            is_early = visit == VISITS[0] and chance(rng, kind.early_share)
            cues = _Cues(0, arrives=0, leaves=stay) if is_early else _Cues(1, arrives, arrives + stay)
            actors.append(_actor(rng, kind, part._replace(step=part.step * hurry), cues, scenery))
    return Script(times, actors, _lights(rng, kind, start=times[VISITS[0]], end=times[-1]))


def _lights(rng: Generator, kind: Kind, start: float, end: float) -> list[Light]:
    """One or two changes of light between those seconds, or none."""
    count = rng.integers(1, 3)
    if not chance(rng, kind.light_share):
        return []
    return [kind.changes[index](rng, start, end) for index in rng.choice(len(kind.changes), count)]


def _parts(rng: Generator, kind: Kind, largest: float) -> list[_Part]:
    usual_size = min(log_uniform(rng, *kind.size), largest)
    is_a_herd = chance(rng, kind.herd_share)
    usual_heading = rng.uniform(0, 2 * np.pi)
    usual_speed = log_uniform(rng, *kind.speed)
    parts = []
    for _ in range(int(log_uniform(rng, *kind.count))):
        size = usual_size * log_uniform(rng, 0.7, 1.4)
        place = rng.uniform(0.05, 0.95, 2) * SIDE
        # Someone who is larger than the frame is moved down, so that the upper half shows.
        place[1] += max(size - SIDE, 0) * rng.uniform(0, 0.5)
        heading = usual_heading + rng.normal(0, 0.1) if is_a_herd else rng.uniform(0, 2 * np.pi)
        speed = usual_speed * rng.uniform(0.85, 1.15) if is_a_herd else log_uniform(rng, *kind.speed)
        # The ground is seen at a slant, which shortens steps up and down the picture.
        parts.append(
            _Part(size, place, step=size * speed * np.array([np.cos(heading), 0.6 * np.sin(heading)]))
        )
    return parts


def _short_cues(rng: Generator, kind: Kind, prelude: int) -> _Cues:
    is_sudden = chance(rng, kind.sudden_share)
    if chance(rng, kind.early_share):
        leaves = max(prelude + rng.uniform(-0.2, 0.6) * FRAMES, 0)
        return _Cues(first_frame=0, arrives=0, leaves=leaves, last_frame=leaves if is_sudden else np.inf)
    if is_sudden:
        appears = max(prelude + int(rng.integers(-3, FRAMES // 2)), 2)
        return _Cues(first_frame=appears, arrives=appears, leaves=appears + rng.uniform(0.5, 2) * FRAMES)
    if prelude:
        first_frame = prelude + int(rng.integers(4))
    else:
        first_frame = int(rng.integers(1, 6)) if chance(rng, 0.7) else 0
    if chance(rng, kind.stopping_share):
        arrives = prelude + rng.uniform(0, 0.4) * FRAMES
        return _Cues(first_frame, arrives, leaves=arrives + rng.uniform(0.3, 1.5) * FRAMES)
    passes = prelude + rng.uniform(0.2, 0.9) * FRAMES
    return _Cues(first_frame, arrives=passes, leaves=passes)


def _actor(rng: Generator, kind: Kind, part: _Part, cues: _Cues, scenery: Array) -> Actor:
    shape = kind.shapes[rng.integers(len(kind.shapes))]
    sway = part.size * log_uniform(rng, 0.004, 0.06)
    sways = shape in (person, animal) and chance(rng, 0.7)
    camouflage = _colour_around(scenery, part.place) if chance(rng, kind.faint_share) else None
    contrast = log_uniform(rng, *kind.faint_contrast) + min(part.size, 150) / 20
    figure = Figure(rng, shape, part.size, camouflage, contrast)
    # One that is there from the start goes faster, so that the clip shows its ghost.
    haste = rng.uniform(1, 2) if cues.arrives == 0 else 1
    route = Route(
        place=part.place,
        step=part.step * haste,
        arrives=cues.arrives,
        leaves=cues.leaves,
        first_frame=cues.first_frame,
        last_frame=cues.last_frame,
        sway=sway if sways else 0.0,
        growth=rng.uniform(0, 0.008),
    )
    is_square = shape in (block, distant_walker)
    return Actor(rng, figure, part.size, route, is_low=shape is vehicle, is_square=is_square)


def _colour_around(picture: Array, place: Array) -> Array:
    """The mean colour of the 8 × 8 pixels that are nearest to an x and a y."""
    x, y = place.clip(4, SIDE - 5).astype(int)
    return picture[:, y - 4 : y + 4, x - 4 : x + 4].mean(axis=(1, 2))
