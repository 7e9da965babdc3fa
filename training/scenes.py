"""Drawing a clip of one kind of scene, with its true answers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame
from training import nuisances
from training.actors import Actor, Route, Shade, Truth
from training.camera import Camera
from training.figures import Figure
from training.kinds import Kind
from training.lights import Light
from training.shapes import animal, block, person, vehicle
from training.textures import SIDE, blank, blend, chance, field, log_uniform, region, sometimes

# Things happen in so many frames of a clip.
FRAMES = 26
# So many frames may come before those, a second apart, so that the model gets to know the scene.
PRELUDE_FRAMES = 8
# A clip's frames are one of these many seconds apart. What is listed twice is drawn twice as often.
FRAME_STEPS = (0.04, 0.04, 0.07, 0.1, 0.1, 0.2, 0.5)
# A nuisance begins in this frame, so that the first background is free of it.
FIRST_NUISANCE_FRAME = 2
# A nuisance is drawn from these, so each is listed as often as it should occur.
NUISANCES = (
    nuisances.rain,
    nuisances.rain,
    nuisances.snow,
    nuisances.snow,
    nuisances.snow,
    nuisances.insects,
    nuisances.insects,
    nuisances.thread,
    nuisances.thread,
    nuisances.drops,
)


class Explanation(NamedTuple):
    """The truth about a frame, in planes of its size.

    Attributes:
        objects: the cover of the figures that have moved.
        shadows: the depth of their shadows and reflections.
        empty: the luma that the frame would have without figures or noise.
        haunted: where a figure or its shadow was in the first frame.
        visited: where one has been in any frame so far.
        relit: the largest share by which the light has differed from that of the first frame.
        unrest: where the backdrop moves.
    """

    objects: Array
    shadows: Array
    empty: Array
    haunted: Array
    visited: Array
    relit: Array
    unrest: Array


class Shot(NamedTuple):
    """One frame of a clip.

    Attributes:
        seconds: the time since the frame before.
        explain: works out the truth. It is valid only until the next shot is drawn.
        has_an_arrival: whether a figure is there all at once in this frame.
    """

    frame: YuvFrame
    seconds: float
    explain: Callable[[], Explanation]
    has_an_arrival: bool


def clip(rng: Generator, kind: Kind) -> Iterator[Shot]:
    """The frames of a random scene of that kind, each drawn when it is asked for."""
    prelude = PRELUDE_FRAMES if chance(rng, kind.prelude_share) else 0
    step = rng.choice(FRAME_STEPS)
    times = np.concatenate([np.arange(prelude), prelude + step * np.arange(FRAMES)])
    backdrop = kind.backdrop(rng)
    scenery = backdrop.at(0)
    shade = Shade.drawn(rng) if chance(rng, kind.shadow_share) else Shade()
    usual_size = log_uniform(rng, *kind.size)
    count = int(log_uniform(rng, *kind.count))
    actors = [_actor(rng, kind, usual_size, prelude, scenery) for _ in range(count)]
    lights = _lights(rng, kind, start=times[max(prelude - 2, 0)], end=times[-3])
    camera = _camera(rng, kind)
    nuisance = _nuisance(rng) if chance(rng, kind.nuisance_share) else None
    # Each of these planes says how much of something shows at each pixel. With None, all of it does.
    figures_showing = _unoccluded(rng) if chance(rng, kind.occluder_share) else None
    shadows_showing = _surfaces(rng, scenery) if chance(rng, 0.4) else None
    light_showing = _surfaces(rng, scenery) if chance(rng, 0.4) else None
    visited = blank()
    relit = blank()

    def explain(truth: Truth, lit_backdrop: Array, haunted: Array) -> Explanation:
        return Explanation(
            objects=camera.extent(truth.objects),
            shadows=camera.shaken(truth.shadows),
            empty=camera.exposed(lit_backdrop)[0].clip(0, 255),
            haunted=haunted,
            visited=visited,
            relit=relit,
            unrest=backdrop.unrest,
        )

    for frame, seconds in enumerate(times.tolist()):
        empty = backdrop.at(seconds)
        picture = empty.copy()
        truth = Truth(objects=blank(), shadows=blank(), touched=blank())
        for actor in actors:
            actor.cast(frame, picture, shade, truth)
        if shadows_showing is not None:
            picture, truth = _faded(picture, truth, empty, shadows_showing)
        for actor in actors:
            actor.draw(frame, picture, truth)
        if figures_showing is not None:
            picture, truth = _faded(picture, truth, empty, figures_showing)
        np.maximum(visited, truth.touched, out=visited)
        if frame == 0:
            haunted = truth.touched

        if lights:
            gain = _gain(lights, seconds, light_showing)
            picture *= gain
            empty = empty * gain
            # The last plane is red, or else the one that all colours share.
            if frame == 0:
                first_gain = gain[-1]
            np.maximum(relit, np.abs(gain[-1] / first_gain - 1), out=relit)
        if nuisance and frame >= FIRST_NUISANCE_FRAME:
            nuisance(picture, frame)

        camera.adjust(picture)
        yield Shot(
            frame=camera.record(picture),
            seconds=seconds - times[frame - 1] if frame else step,
            explain=partial(explain, truth, empty, haunted),
            has_an_arrival=any(actor.first_frame == frame for actor in actors),
        )


def _faded(picture: Array, truth: Truth, empty: Array, showing: Array) -> tuple[Array, Truth]:
    """The picture and its truth, with what has been drawn over `empty` left only as far as it is showing."""
    return blend(empty, picture, showing), Truth(*(plane * showing for plane in truth))


def _lights(rng: Generator, kind: Kind, start: float, end: float) -> list[Light]:
    """One or two changes of light between those seconds, or none."""
    count = rng.integers(1, 3)
    if not chance(rng, kind.light_share):
        return []
    return [kind.changes[index](rng, start, end) for index in rng.choice(len(kind.changes), count)]


def _gain(lights: list[Light], seconds: float, showing: Array | None) -> Array:
    """The product of the lights' gains, as far as it is showing."""
    change = np.prod(np.broadcast_arrays(*(light(seconds) for light in lights)), axis=0) - 1
    return 1 + (change if showing is None else change * showing)


def _camera(rng: Generator, kind: Kind) -> Camera:
    contrast = log_uniform(rng, 0.18, 0.8) if chance(rng, kind.flat_share) else 1.0
    shake = sometimes(rng, log_uniform(rng, 0.1, 5), probability=kind.shake_share)
    return Camera(
        rng,
        contrast=contrast,
        shake=shake,
        is_grey=chance(rng, kind.grey_share),
        noise_level=log_uniform(rng, *kind.noise),
        creeps=chance(rng, kind.creep_share),
        is_crisp=chance(rng, kind.crisp_share),
        quality=kind.quality,
    )


def _nuisance(rng: Generator) -> nuisances.Nuisance:
    return NUISANCES[rng.integers(len(NUISANCES))](rng)


def _unoccluded(rng: Generator) -> Array:
    """A plane that is 0 where something of the scene stands before the figures, and 1 elsewhere."""
    where = region(rng)
    is_solid = field(rng, grain=60) > 0.6
    return 1 - where * is_solid


def _surfaces(rng: Generator, picture: Array) -> Array:
    """How much a light or a shadow shows on each part of a scene. Its edges then lie on the scene's own."""
    levels = cv2.medianBlur(picture.mean(axis=0), ksize=5)
    levels_per_radian = np.float32(rng.uniform(12, 45))
    phase = np.float32(rng.uniform(0, 7))
    return np.clip(0.6 + np.cos(levels / levels_per_radian + phase), 0, 1)


def _actor(rng: Generator, kind: Kind, usual_size: float, prelude: int, scenery: Array) -> Actor:
    size = usual_size * log_uniform(rng, 0.7, 1.4)
    place = rng.uniform(0.05, 0.95, 2) * SIDE
    # Someone who is larger than the frame is moved down, so that the upper half shows.
    place[1] += max(size - SIDE, 0) * rng.uniform(0, 0.5)
    heading = rng.uniform(0, 2 * np.pi)
    # The ground is seen at a slant, which shortens steps up and down the picture.
    step = size * log_uniform(rng, *kind.speed) * np.array([np.cos(heading), 0.6 * np.sin(heading)])

    # Unless it is there early or stops, it passes its place without a pause.
    arrives = prelude + rng.uniform(0.2, 0.9) * FRAMES
    leaves = arrives
    delay = int(rng.integers(4))
    first_frame = prelude + delay if prelude else 0
    if chance(rng, kind.early_share):
        first_frame = 0
        arrives = 0
        leaves = max(prelude + rng.uniform(-0.2, 0.6) * FRAMES, 0)
        step = step * rng.uniform(1, 2)
    elif chance(rng, kind.stopping_share):
        arrives = prelude + rng.uniform(0, 0.4) * FRAMES
        leaves = arrives + rng.uniform(0.3, 1.5) * FRAMES
    if not prelude and arrives > 0 and chance(rng, 0.7):
        first_frame = int(rng.integers(1, 6))

    shape = kind.shapes[rng.integers(len(kind.shapes))]
    sway = size * log_uniform(rng, 0.004, 0.06)
    sways = shape in (person, animal) and chance(rng, 0.7)
    camouflage = _colour_around(scenery, place) if chance(rng, kind.faint_share) else None
    contrast = log_uniform(rng, *kind.faint_contrast) + min(size, 150) / 20
    figure = Figure(rng, shape, size, camouflage, contrast)
    route = Route(
        place=place,
        step=step,
        arrives=arrives,
        leaves=leaves,
        first_frame=first_frame,
        sway=sway if sways else 0.0,
        growth=rng.uniform(0, 0.008),
    )
    return Actor(rng, figure, size, route, is_low=shape is vehicle, is_square=shape is block)


def _colour_around(picture: Array, place: Array) -> Array:
    """The mean colour of the 8 × 8 pixels that are nearest to an x and a y."""
    x, y = place.clip(4, SIDE - 5).astype(int)
    return picture[:, y - 4 : y + 4, x - 4 : x + 4].mean(axis=(1, 2))
