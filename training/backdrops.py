"""The empty scene, and what moves in it without being an object."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.adapters.demo_scene import DemoScene
from ircur.core.arrays import Array
from training.textures import SIDE, F, blurred, colour, field, log_uniform, photograph, polygon, region

Y, X = np.mgrid[:SIDE, :SIDE].astype(F)


class Backdrop(NamedTuple):
    at: Callable[[float], Array]  # the picture at so many seconds
    unrest: Array  # from 0 to 1, where it moves


def clutter(rng: Generator) -> Array:
    """Shapes that hide one another, as things do in a room or a street."""
    saturation, image = log_uniform(rng, 3, 30), np.empty((SIDE, SIDE, 3), F)
    image[:] = colour(rng, saturation)
    for radius in sorted(
        (log_uniform(rng, 2, 150) for _ in range(int(log_uniform(rng, 2, 150)))), reverse=True
    ):
        (x, y), kind = rng.integers(SIDE, size=2).tolist(), rng.random()
        paint = (colour(rng, saturation) * 0.65 + image[y, x] * 0.35).tolist()
        other = (np.array([x, y]) + radius * rng.uniform(-1, 1, 2)).astype(int).tolist()
        if kind < 0.3:
            cv2.fillPoly(image, [polygon(rng, x, y, radius)], paint)
        elif kind < 0.7:
            cv2.rectangle(image, (x, y), other, paint, -1 if kind < 0.62 else 1)
        else:
            cv2.line(image, (x, y), other, paint, int(log_uniform(rng, 1, 5)))
    return np.ascontiguousarray(image.transpose(2, 0, 1))


def ground(rng: Generator) -> Array:
    """A road, a floor or a wall: nearly plain, with a few lines."""
    marks = np.zeros((SIDE, SIDE), F)
    for _ in range(rng.integers(6)):
        start, end = rng.integers(-50, SIDE + 50, (2, 2)).tolist()
        cv2.line(marks, start, end, rng.uniform(-0.4, 0.7), int(log_uniform(rng, 1, 6)))
    return colour(rng, log_uniform(rng, 2, 20), 30, 220)[:, None, None] * (1 + marks)


def still(rng: Generator) -> Backdrop:
    picture = clutter(rng)
    if rng.random() < 0.5:
        picture += (photograph(rng) * colour(rng, 12, 90, 170)[:, None, None] / 128 - picture) * region(rng)
    if rng.random() < 0.65:
        picture += (ground(rng) - picture) * region(rng)
    stretch = rng.choice([1, 1, log_uniform(rng, 1, 12)])
    for grain in (1.5, 3, 8, 50):
        patchy = np.clip(field(rng, 80) + 0.7, 0, 2)
        picture *= 1 + field(rng, grain, stretch=stretch) * log_uniform(rng, 0.003, 0.07) * patchy
    picture = picture.clip(0, 300)
    return Backdrop(lambda _: picture, np.zeros((SIDE, SIDE), F))


def _waves(rng: Generator, grain: float, stretch: float = 1.0) -> Callable[[float], Array]:
    """A field that never quite repeats."""
    fields = np.array([field(rng, grain, stretch=stretch).ravel() for _ in range(6)])
    speeds, phases = log_uniform(rng, 1, 30) * rng.uniform(0.4, 1.6, 6), rng.uniform(0, 7, 6)
    return lambda t: ((np.sin(speeds * t + phases) * 0.58).astype(F) @ fields).reshape(SIDE, SIDE)


def foliage(rng: Generator) -> Backdrop:
    """Leaves and branches before the scene, in gusts of wind."""
    behind, where, grain = still(rng).at(0), region(rng), log_uniform(rng, 2, 9)
    density = (
        field(rng, grain) + field(rng, 4 * grain) * 0.8 + rng.uniform(-1, 2.5) - 5 * (1 - blurred(where, 4))
    )
    cover, shading = np.clip(density * 3, 0, 1), np.exp(field(rng, grain) * rng.uniform(0.1, 0.5))
    if rng.random() < 0.35:  # single leaves, with the sky between them
        cover[:], size = 0, log_uniform(rng, 1.5, 6)
        for x, y in rng.integers(SIDE, size=(int(rng.uniform(2000, 14000) / size**2), 2)).tolist():
            for plane, value in (cover, 1), (shading, rng.uniform(0.5, 1.5)):
                cv2.circle(plane, (x, y), round(size), value * float(where[y, x]), -1)
    paint = colour(rng, 30, 25, 150)[:, None, None]
    tree, reach = np.dstack([cover, cover * shading]), log_uniform(rng, 0.4, 10)
    bend = log_uniform(rng, 8, 120)
    across, down, gusts = _waves(rng, bend), _waves(rng, bend), rng.uniform(0, 7)

    def at(t: float) -> Array:
        wind = F(reach * (1 + 0.6 * np.sin(0.7 * t + gusts)))
        moved = cv2.remap(
            tree, X + wind * across(t), Y + wind / 2 * down(t), cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT
        )
        hidden, leaves = cv2.split(moved)
        return behind * (1 - hidden) + paint * leaves

    return Backdrop(at, np.clip(3 * blurred(cover, reach + 1), 0, 1))


def water(rng: Generator) -> Backdrop:
    """Ripples that mirror the sky and the bank in turn, or a fountain's spray."""
    bank, where = still(rng).at(0), region(rng)
    grain, stretch = log_uniform(rng, 1.3, 6), log_uniform(rng, 0.7, 8)
    fine, swell, bias = (
        _waves(rng, grain, stretch),
        _waves(rng, 3 * grain, stretch),
        field(rng, 70) + rng.normal(),
    )
    dark = colour(rng, 10, 15, 150)[:, None, None]
    glint = (log_uniform(rng, 25, 190) * rng.uniform(0.85, 1.15, (3, 1, 1))).astype(F) * where
    calm, steepness = bank + (dark - bank) * where, F(rng.uniform(0.15, 0.6))
    return Backdrop(
        lambda t: calm + glint * np.clip((fine(t) + swell(t) / 2 + bias) * steepness + 0.5, 0, 1), where
    )


def sky(rng: Generator) -> Backdrop:
    """Clouds that drift behind a skyline."""
    land, skyline = still(rng).at(0), rng.uniform(0.2, 0.7) * SIDE + 12 * np.sign(field(rng, 30)[0])
    where = (skyline > Y).astype(F)
    puffs = sum(field(rng, grain, 2 * SIDE, 2) * grain**0.8 for grain in (4, 10, 25, 50)) / 25
    clouds, speed = np.clip(puffs * rng.uniform(0.4, 2.5) + 0.3, 0, 1), log_uniform(rng, 1, 50)
    blue = (F([230, 230, 230]) - F([0, 50, 90]) * F(rng.uniform(0.2, 1.2)))[:, None, None] * F(
        rng.uniform(0.6, 1.15)
    )
    calm, white = land + (blue - land) * where, (F(rng.uniform(170, 330)) - blue) * where

    def at(t: float) -> Array:
        shift = F([[1, 0, -speed * t], [0, 1, 0]])
        return calm + white * cv2.warpAffine(clouds, shift, (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT)

    return Backdrop(at, where)


def monitor(rng: Generator) -> Backdrop:
    """A screen in the room, over which bars roll."""
    room, where = still(rng).at(0), np.zeros((SIDE, SIDE), F)
    (x, y), (across, down) = rng.integers(SIDE, size=2), rng.integers(12, 70, 2)
    where[max(y - down, 0) : y + down, max(x - across, 0) : x + across] = 1
    glow, depth = colour(rng, 40, 90, 240)[:, None, None], rng.uniform(0.15, 0.7)
    period, speed, sharpness = log_uniform(rng, 5, 30), log_uniform(rng, 3, 60), log_uniform(rng, 0.5, 5)

    def at(t: float) -> Array:
        bars = np.clip(sharpness * np.sin(Y[:, :1] / period + speed * t), 0, 1)
        return room + (glow * (1 - depth * bars).astype(F) - room) * where

    return Backdrop(at, where)


def street(rng: Generator) -> Backdrop:
    """A piece of the demo's, whose tree sways."""
    height = int(log_uniform(rng, SIDE, 1.8 * SIDE))
    scene = DemoScene(height * 4 // 3, height, int(rng.integers(100, 10**6)), traffic=False)
    top, left, start = (
        rng.integers(height - SIDE + 1),
        rng.integers(height * 4 // 3 - SIDE + 1),
        rng.uniform(0, 3),
    )

    def at(t: float) -> Array:
        piece = scene.frame(start + t % 3.77)[0][top : top + SIDE, left : left + SIDE]
        return np.ascontiguousarray(piece.transpose(2, 0, 1), F)

    if rng.random() < 0.65:  # without wind
        picture = at(0)
        return Backdrop(lambda _: picture, np.zeros((SIDE, SIDE), F))
    return Backdrop(at, np.clip(blurred(np.abs(at(0.4) - at(0)).max(axis=0), 4) / 3 - 1, 0, 1))


def ripples(rng: Generator) -> Backdrop:
    """Plainly drawn: a fine texture that sways, or waves that are new in each frame."""
    behind, where, seed = drawn(rng).at(0), region(rng), int(rng.integers(2**31))
    paint, depth = colour(rng, 30, 50, 190)[:, None, None], rng.uniform(0.1, 0.55)
    grain, stretch, reach = (
        log_uniform(rng, 1.5, 6),
        rng.choice([1, log_uniform(rng, 0.7, 5)]),
        rng.uniform(1, 5),
    )
    texture, sways, pace = field(rng, grain, stretch=stretch), rng.random() < 0.65, rng.uniform(2, 7)

    def at(t: float) -> Array:
        waves = field(np.random.default_rng([seed, round(12 * t)]), grain, stretch=stretch)
        if sways:
            across, down = reach * np.sin(pace * t + X / 23 + Y / 17), reach / 2 * np.sin(5 * t + X / 13)
            waves = cv2.remap(
                texture, X + across.astype(F), Y + down.astype(F), cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT
            )
        return behind + (paint * (1 + F(depth) * waves) - behind) * where

    return Backdrop(at, where)


def road(rng: Generator) -> Backdrop:
    verge, tarmac = still(rng).at(0), ground(rng)
    tarmac = (
        (tarmac + 3 * tarmac.mean(axis=0))
        / 4
        * (1 + field(rng, 12, stretch=0.15) * log_uniform(rng, 0.005, 0.05))
    )
    picture = tarmac + (verge - tarmac) * region(rng) * (rng.random() < 0.6)
    return Backdrop(lambda _: picture, np.zeros((SIDE, SIDE), F))


def shimmering(rng: Generator) -> Backdrop:
    """A distant view under a plain sky, through warm air or over grass in the wind."""
    land, grain = still(rng).at(0).mean(axis=0), log_uniform(rng, 4, 40)
    land += (F(rng.uniform(40, 230)) + F(rng.normal(0, 0.15)) * Y - land) * (
        rng.uniform(-0.3, 0.7) * SIDE > Y
    )
    reach, across, down = (
        log_uniform(rng, 0.05, 1.2) * blurred(region(rng), 5),
        _waves(rng, grain),
        _waves(rng, grain),
    )

    def at(t: float) -> Array:
        moved = cv2.remap(
            land, X + reach * across(t), Y + reach * down(t), cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT
        )
        return np.array([moved] * 3)

    return Backdrop(at, reach / 2)


def drawn(rng: Generator) -> Backdrop:
    """Often without any texture: shapes, a mosaic or one colour."""
    kind, side = rng.random(), int(log_uniform(rng, 1, 40)) if rng.random() < 0.75 else 1
    if kind < 0.6:
        return (road, still, street)[int(kind / 0.2)](rng)
    mosaic = np.array([colour(rng, rng.choice([0, 20]), 50, 200) for _ in range(side**2)]).reshape(
        side, side, 3
    )
    picture = (
        clutter(rng)
        if kind < 0.7
        else cv2.resize(mosaic, (SIDE, SIDE), interpolation=cv2.INTER_NEAREST).transpose(2, 0, 1).copy()
    )
    return Backdrop(lambda _: picture, np.zeros((SIDE, SIDE), F))
