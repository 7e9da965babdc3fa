"""The kinds of scene that the classifier is trained on, and the clips that are drawn from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.compiled import Array
from ircur.stream.frames.checking import YuvFrame
from training import backdrops, figures, lights, nuisances
from training.actors import Actor, Route, Shade, Truth
from training.camera import Camera
from training.figures import Figure, animal, block, person, speck, thing, vehicle
from training.textures import SIDE, F, field, log_uniform, region

FRAMES = 26  # in which things happen
PRELUDE_FRAMES = 8  # a second apart, before them, in which the model gets to know the scene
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


@dataclass(frozen=True)
class Kind:
    """Fields that end in `share` are probabilities. Ranges are sampled evenly in their logarithm."""

    weight: float  # how often it is drawn
    backdrop: Callable[[Generator], backdrops.Backdrop] = backdrops.still
    shapes: tuple[Callable[[Generator], figures.Shape], ...] = (
        person,
        person,
        person,
        vehicle,
        animal,
        thing,
    )
    count: tuple[float, float] = (1.5, 6)
    size: tuple[float, float] = (18, 150)  # pixels
    speed: tuple[float, float] = (0.008, 0.2)  # of its size, in a frame
    faint_share: float = 0.08  # of the figures
    faint_contrast: tuple[float, float] = (12, 50)
    stopping_share: float = 0.35
    early_share: float = 0.1  # in view from the first frame
    prelude_share: float = 0.65
    shadow_share: float = 0.8
    changes: tuple[Callable[[Generator, float, float], lights.Light], ...] = (
        lights.lamp,
        lights.sun,
        lights.flicker,
        lights.creep,
    )
    light_share: float = 0.16
    grey_share: float = 0.1
    flat_share: float = 0.2  # dark or hazy
    shake_share: float = 0.08
    nuisance_share: float = 0.02
    occluder_share: float = 0.25  # something of the scene stands before the figures
    creep_share: float = 0.3  # the picture shifts a little, or its focus or its tone changes
    crisp_share: float = 0.12
    quality: tuple[float, float, float] = (12, 16, 38)  # the lowest, the usual and the highest of x264's CRF
    noise: tuple[float, float] = (0.4, 6)  # levels


KINDS = {
    "passers-by": Kind(6),
    "traffic": Kind(
        4,
        backdrops.road,
        (vehicle,),
        (2, 9),
        (14, 170),
        (0.03, 0.8),
        stopping_share=0.1,
        shadow_share=0.95,
        prelude_share=0.5,
        shake_share=0.2,
        occluder_share=0.1,
    ),
    "people from the start": Kind(3, count=(1, 4), size=(35, 300), early_share=0.7, prelude_share=0.25),
    "someone close": Kind(
        2.5,
        shapes=(person, person, thing),
        count=(1, 2.5),
        size=(150, 600),
        speed=(0.004, 0.06),
        stopping_share=0.7,
    ),
    "camouflage": Kind(
        1.5, speed=(0.004, 0.1), faint_share=0.8, grey_share=0.4, flat_share=0.3, early_share=0.25
    ),
    "animals at night": Kind(
        2,
        shapes=(animal, animal, person),
        count=(0.8, 3),
        size=(20, 110),
        speed=(0.003, 0.06),
        faint_share=0.85,
        faint_contrast=(6, 28),
        stopping_share=0.6,
        changes=(lights.lamp, lights.creep),
        light_share=0.25,
        grey_share=1,
        flat_share=0.3,
        noise=(0.3, 2),
    ),
    "far away": Kind(
        2,
        count=(2, 9),
        size=(3, 26),
        speed=(0.03, 0.7),
        faint_share=0.4,
        shadow_share=0.4,
        grey_share=0.3,
        stopping_share=0.1,
    ),
    "thermal": Kind(
        5,
        backdrops.shimmering,
        (vehicle, thing, speck, speck, person),
        (2, 7),
        (5, 36),
        (0.01, 0.25),
        faint_share=0.9,
        shadow_share=0,
        grey_share=1,
        flat_share=0,
        stopping_share=0.05,
        early_share=0.25,
        prelude_share=0.3,
        light_share=0.03,
        noise=(0.4, 2.5),
    ),
    "specks": Kind(
        3.5,
        shapes=(speck,),
        count=(1, 6),
        size=(1.6, 8),
        speed=(0.08, 0.8),
        faint_share=0.8,
        faint_contrast=(25, 90),
        stopping_share=0.1,
        early_share=0.05,
        shadow_share=0,
        flat_share=0.05,
        light_share=0.03,
        creep_share=0.1,
        crisp_share=0.5,
        noise=(0.3, 2.5),
    ),
    "plain things": Kind(
        6,
        backdrops.drawn,
        (block,),
        (1, 4),
        (8, 400),
        (0.008, 0.3),
        early_share=0.15,
        shadow_share=0.45,
        light_share=0,
        grey_share=0.3,
        flat_share=0,
        occluder_share=0.1,
        creep_share=0,
        crisp_share=0.85,
        noise=(0.05, 4),
    ),
    "small plain things": Kind(
        3,
        backdrops.drawn,
        (block, speck),
        (1, 4),
        (3, 24),
        (0.05, 0.6),
        faint_share=0.5,
        faint_contrast=(14, 60),
        stopping_share=0.15,
        early_share=0.03,
        shadow_share=0,
        light_share=0,
        flat_share=0,
        occluder_share=0,
        creep_share=0,
        crisp_share=0.9,
        noise=(0.3, 3),
    ),
    "someone small in weather": Kind(
        4,
        backdrops.drawn,
        (block, person),
        (1, 4),
        (7, 30),
        (0.02, 0.3),
        faint_share=0,
        early_share=0,
        shadow_share=0.1,
        light_share=0,
        flat_share=0,
        occluder_share=0,
        creep_share=0,
        nuisance_share=1,
        crisp_share=0.7,
    ),
    "drawn water and leaves": Kind(
        5,
        backdrops.ripples,
        (block, vehicle),
        (0.4, 2.5),
        (26, 120),
        faint_share=0,
        shadow_share=0.1,
        light_share=0,
        grey_share=0.4,
        flat_share=0,
        prelude_share=0.3,
        crisp_share=0.8,
        noise=(0.5, 4),
    ),
    "an empty street": Kind(
        2, backdrops.street, count=(0.4, 2), shake_share=0.3, flat_share=0, occluder_share=0, crisp_share=0.6
    ),
    "noise": Kind(0.5, count=(0.6, 3), noise=(6, 40), faint_share=0, flat_share=0),
    "a starved encoder": Kind(2, count=(0.5, 2), faint_share=0, crisp_share=0, quality=(34, 42, 50)),
    "weather": Kind(2, count=(0.7, 4), size=(8, 100), nuisance_share=1, light_share=0.03, crisp_share=0.35),
    "trees": Kind(3, backdrops.foliage, count=(0.7, 4), size=(12, 220), crisp_share=0.25),
    "water": Kind(
        3,
        backdrops.water,
        (person, vehicle, thing, block),
        (0.8, 5),
        (16, 260),
        (0.003, 0.1),
        shadow_share=0.3,
        light_share=0.02,
        grey_share=0.35,
        crisp_share=0.3,
    ),
    "sun and clouds": Kind(
        4,
        backdrops.sky,
        count=(0.8, 6),
        size=(8, 70),
        changes=(lights.sun,),
        light_share=0.5,
        flat_share=0.05,
        grey_share=0.03,
    ),
    "lights": Kind(
        4,
        count=(0.7, 4),
        size=(12, 150),
        changes=(lights.lamp, lights.lamp, lights.lamp, lights.sun, lights.beam),
        light_share=1,
        crisp_share=0.25,
    ),
    "slow light": Kind(
        2.5,
        count=(0.5, 3),
        size=(14, 170),
        changes=(lights.creep, lights.creep, lights.dawn),
        light_share=1,
        grey_share=0.3,
        flat_share=0.1,
    ),
    "monitors": Kind(0.6, backdrops.monitor, count=(0.8, 3), size=(30, 400), prelude_share=0.8),
    "stills": Kind(
        0.5, count=(4, 12), speed=(0.8, 3), stopping_share=0, prelude_share=1, grey_share=0.5, faint_share=0.4
    ),
}


class Shot(NamedTuple):
    frame: YuvFrame
    seconds: float  # since the frame before
    explain: Callable[[], "Explanation"]  # valid until the next shot
    has_an_arrival: bool  # something is there all at once


class Explanation(NamedTuple):
    """Planes of the frame's size."""

    objects: Array
    shadows: Array
    empty: Array  # the luma that the frame would have without figures or noise
    haunted: Array  # where a figure was in the first frame
    visited: Array  # where one has been since
    relit: Array  # where the light has changed
    unrest: Array


def clip(rng: Generator, kind: Kind) -> Iterator[Shot]:
    def chance(share: float) -> bool:
        return bool(rng.random() < share)

    prelude, step = (
        PRELUDE_FRAMES * chance(kind.prelude_share),
        rng.choice([0.04, 0.04, 0.07, 0.1, 0.1, 0.2, 0.5]),
    )
    times = np.r_[np.arange(prelude), prelude + step * np.arange(FRAMES)]
    backdrop, shade = kind.backdrop(rng), Shade.drawn(rng) if chance(kind.shadow_share) else Shade()
    scale = log_uniform(rng, *kind.size)
    actors = [
        _actor(rng, kind, scale, prelude, backdrop.at(0)) for _ in range(int(log_uniform(rng, *kind.count)))
    ]
    changes = rng.choice(len(kind.changes), rng.integers(1, 3) * chance(kind.light_share))
    lit = [kind.changes[index](rng, times[max(prelude - 2, 0)], times[-3]) for index in changes]
    contrast = log_uniform(rng, 0.18, 0.8) if chance(kind.flat_share) else 1.0
    shake = log_uniform(rng, 0.1, 5) * chance(kind.shake_share)
    camera = Camera(
        rng,
        chance(kind.grey_share),
        contrast,
        shake,
        log_uniform(rng, *kind.noise),
        chance(kind.creep_share),
        chance(kind.crisp_share),
        kind.quality,
    )
    veils = [NUISANCES[rng.integers(len(NUISANCES))](rng) for _ in range(chance(kind.nuisance_share))]
    front = (1 - region(rng) * (field(rng, 60) > 0.6)) if chance(kind.occluder_share) else F(1)
    receiving, facing = (_surfaces(rng, backdrop.at(0)) if chance(0.4) else F(1) for _ in range(2))
    haunted, visited, relit = np.zeros((3, SIDE, SIDE), F)

    for frame, t in enumerate(times.tolist()):
        empty, truth = backdrop.at(t), Truth(*np.zeros((3, SIDE, SIDE), F))
        picture = empty.copy()
        for actor in actors:
            actor.cast(frame, picture, shade, truth)
        if np.ndim(receiving):
            picture, truth = (
                empty + (picture - empty) * receiving,
                Truth(*(plane * receiving for plane in truth)),
            )
        for actor in actors:
            actor.draw(frame, picture, truth)
        if np.ndim(front):
            picture, truth = empty + (picture - empty) * front, Truth(*(plane * front for plane in truth))
        np.maximum(visited, truth.touched, out=visited)
        haunted = haunted if frame else truth.touched
        light = np.prod(np.broadcast_arrays(F(1), *(each(t) for each in lit)), axis=0)
        if lit:
            light = 1 + (light - 1) * facing
            picture *= light
            first_light = light if frame == 0 else first_light  # noqa: F821
            np.maximum(relit, np.abs(light[-1] / first_light[-1] - 1), out=relit)
        for veil in veils * (frame > 1):
            veil(picture, frame)
        camera.adjust(picture)

        def explain(
            truth: Truth = truth, empty: Array = empty, light: Array = light, haunted: Array = haunted
        ) -> Explanation:
            objects, shadows = camera.extent(truth.objects), camera.shaken(truth.shadows)
            luma = camera.exposed(empty * light)[0].clip(0, 255)
            return Explanation(objects, shadows, luma, haunted, visited, relit, backdrop.unrest)

        yield Shot(
            camera.record(picture),
            t - times[frame - 1] if frame else step,
            explain,
            any(actor.first_frame == frame for actor in actors),
        )


def _surfaces(rng: Generator, picture: Array) -> Array:
    """How much a light or a shadow shows on each part of a scene. Its edges then lie on the scene's own."""
    levels = cv2.medianBlur(picture.mean(axis=0), 5)
    return np.clip(0.6 + np.cos(levels / F(rng.uniform(12, 45)) + F(rng.uniform(0, 7))), 0, 1)


def _actor(rng: Generator, kind: Kind, scale: float, prelude: int, scenery: Array) -> Actor:
    size, place = scale * log_uniform(rng, 0.7, 1.4), rng.uniform(0.05, 0.95, 2) * SIDE
    place[1] += max(size - SIDE, 0) * rng.uniform(0, 0.5)  # of someone close, the upper half shows
    heading = rng.uniform(0, 2 * np.pi)
    step = size * log_uniform(rng, *kind.speed) * np.array([np.cos(heading), 0.6 * np.sin(heading)])
    arrives = leaves = prelude + rng.uniform(0.2, 0.9) * FRAMES
    first_frame = prelude + (prelude > 0) * int(rng.integers(4))
    if rng.random() < kind.early_share:
        first_frame, arrives, leaves = 0, 0, prelude + rng.uniform(-0.2, 0.6) * FRAMES
        leaves, step = max(leaves, 0), step * rng.uniform(1, 2)
    elif rng.random() < kind.stopping_share:
        arrives = prelude + rng.uniform(0, 0.4) * FRAMES
        leaves = arrives + rng.uniform(0.3, 1.5) * FRAMES
    if not prelude and arrives > 0 and rng.random() < 0.7:
        first_frame = int(rng.integers(1, 6))
    shape = kind.shapes[rng.integers(len(kind.shapes))]
    sway = size * log_uniform(rng, 0.004, 0.06) * (shape in (person, animal) and rng.random() < 0.7)
    x, y = place.clip(4, SIDE - 5).astype(int)
    like = (
        scenery[:, y - 4 : y + 4, x - 4 : x + 4].mean(axis=(1, 2))
        if rng.random() < kind.faint_share
        else None
    )
    figure = Figure(rng, shape, size, like, log_uniform(rng, *kind.faint_contrast) + min(size, 150) / 20)
    return Actor(
        rng,
        figure,
        size,
        Route(place, step, arrives, leaves, first_frame, sway, rng.uniform(0, 0.008)),
        shape is vehicle,
        shape is block,
    )
