"""Drawing a clip of one kind of scene, with its true answers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame
from training.actors import Shade, Truth
from training.camera import Camera
from training.compression import constant_quality, constant_rate
from training.kinds import Kind
from training.lights import Light
from training.scripts import Script
from training.textures import blank, blend, chance, field, log_uniform, region, sometimes


class Explanation(NamedTuple):
    """The truth about a frame, in planes of its size.

    Attributes:
        objects: the cover of the figures that have moved.
        shadows: the depth of their shadows and reflections.
        empty: the luma that the frame would have without figures or noise.
        haunted: where a figure or its shadow was in the first frame.
        visited: where one has been in any frame so far.
        relit: the largest share by which the light has differed from that of the first frame.
        unrest: where the backdrop moves, or the lens blurs it.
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
        cover: works out only its `objects`.
        has_an_arrival: whether a figure is there all at once in this frame.
    """

    frame: YuvFrame
    seconds: float
    explain: Callable[[], Explanation]
    cover: Callable[[], Array]
    has_an_arrival: bool


def clip(rng: Generator, kind: Kind, write: Callable[[Generator, Kind, Array], Script]) -> Iterator[Shot]:
    """The frames of a random scene of that kind, each drawn when it is asked for.

    `write` makes the script, given the empty scene.
    """
    backdrop = kind.backdrop(rng)
    scenery = backdrop.at(0)
    times, actors, lights = write(rng, kind, scenery)
    shade = Shade.drawn(rng, chance(rng, kind.low_sun_share)) if chance(rng, kind.shadow_share) else Shade()
    camera = _camera(rng, kind)
    intruder = kind.intruders[rng.integers(len(kind.intruders))]
    nuisance = intruder(rng) if chance(rng, kind.nuisance_share) else None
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
            unrest=backdrop.unrest + np.float32(camera.defocus),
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
        if nuisance:
            nuisance(picture, frame)

        camera.adjust(picture)
        yield Shot(
            frame=camera.record(picture),
            seconds=seconds - times[frame - 1] if frame else times[-1] - times[-2],
            explain=partial(explain, truth, empty, haunted),
            cover=partial(camera.extent, truth.objects),
            has_an_arrival=any(actor.first_frame == frame for actor in actors),
        )


def _faded(picture: Array, truth: Truth, empty: Array, showing: Array) -> tuple[Array, Truth]:
    """The picture and its truth, with what has been drawn over `empty` left only as far as it is showing."""
    return blend(empty, picture, showing), Truth(*(plane * showing for plane in truth))


def _gain(lights: list[Light], seconds: float, showing: Array | None) -> Array:
    """The product of the lights' gains, as far as it is showing."""
    change = np.prod(np.broadcast_arrays(*(light(seconds) for light in lights)), axis=0) - 1
    return 1 + (change if showing is None else change * showing)


def _camera(rng: Generator, kind: Kind) -> Camera:
    contrast = log_uniform(rng, 0.18, 0.8) if chance(rng, kind.flat_share) else 1.0
    shake = sometimes(rng, log_uniform(rng, 0.1, 5), probability=kind.shake_share)
    if kind.bits_per_pixel:
        rate_control = constant_rate(log_uniform(rng, *kind.bits_per_pixel))
    else:
        rate_control = constant_quality(rng.triangular(*kind.quality))
    return Camera(
        rng,
        contrast=contrast,
        shake=shake,
        is_grey=chance(rng, kind.grey_share),
        noise_level=log_uniform(rng, *kind.noise),
        creeps=chance(rng, kind.creep_share),
        is_crisp=chance(rng, kind.crisp_share),
        hunts_for_focus=chance(rng, kind.hunting_share),
        rate_control=rate_control,
    )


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
