"""Drawing a clip of one kind of scene, with its true answers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame
from training import nuisances
from training.actors import Actor, Route, Shade, Truth
from training.camera import Camera
from training.figures import Figure, animal, block, person, vehicle
from training.kinds import Kind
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
