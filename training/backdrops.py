"""The empty scene, and what moves in it without being an object. Lengths are pixels, and times seconds."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.adapters.demo_scene import DemoScene
from ircur.core.arrays import Array
from training.swinging import waves
from training.textures import (
    SIDE,
    X,
    Y,
    as_planes,
    blank,
    blend,
    blurred,
    chance,
    colour,
    displaced,
    field,
    log_uniform,
    per_plane,
    photograph,
    polygon,
    region,
    shifted,
)


class Backdrop(NamedTuple):
    at: Callable[[float], Array]  # It gives the picture at so many seconds.
    unrest: Array  # This plane, from 0 to 1, says where the picture moves.


def _motionless(picture: Array) -> Backdrop:
    return Backdrop(at=lambda _: picture, unrest=blank())


def clutter(rng: Generator) -> Array:
    """A dead-leaves picture: shapes that hide one another, as things do in a room or a street."""
    saturation = log_uniform(rng, 3, 30)
    image = np.full((SIDE, SIDE, 3), colour(rng, saturation), np.float32)
    count = int(log_uniform(rng, 2, 150))
    radii = [log_uniform(rng, 2, 150) for _ in range(count)]
    for radius in sorted(radii, reverse=True):
        x, y = rng.integers(SIDE, size=2).tolist()
        shape = rng.random()
        paint = (colour(rng, saturation) * 0.65 + image[y, x] * 0.35).tolist()
        far_end = (np.array([x, y]) + radius * rng.uniform(-1, 1, 2)).astype(int).tolist()
        if shape < 0.3:
            cv2.fillPoly(image, [polygon(rng, x, y, radius)], paint)
        elif shape < 0.62:
            cv2.rectangle(image, (x, y), far_end, paint, thickness=cv2.FILLED)
        elif shape < 0.7:
            cv2.rectangle(image, (x, y), far_end, paint, thickness=1)
        else:
            cv2.line(image, (x, y), far_end, paint, thickness=int(log_uniform(rng, 1, 5)))
    return as_planes(image)


def ground(rng: Generator) -> Array:
    """A picture of a road, a floor or a wall: nearly plain, with a few lines."""
    marks = blank()
    for _ in range(rng.integers(6)):
        start, end = rng.integers(-50, SIDE + 50, (2, 2)).tolist()
        contrast = rng.uniform(-0.4, 0.7)
        cv2.line(marks, start, end, contrast, thickness=int(log_uniform(rng, 1, 6)))
    paint = colour(rng, saturation=log_uniform(rng, 2, 20), low=30, high=220)
    return per_plane(paint) * (1 + marks)


def thicket(rng: Generator) -> Array:
    """Sunlit bushes or a far townscape: strong contrast at every small scale."""
    grain = log_uniform(rng, 1.3, 4)
    shading = field(rng, grain) * rng.uniform(0.15, 0.55)
    shading += field(rng, 3 * grain) * rng.uniform(0.1, 0.4)
    shading += field(rng, 12 * grain) * rng.uniform(0.1, 0.5)
    first, second = (per_plane(colour(rng, saturation=22, low=40, high=160)) for _ in range(2))
    return blend(first, second, np.clip(field(rng, 8 * grain) + 0.5, 0, 1)) * np.exp(shading)


def still(rng: Generator) -> Backdrop:
    """Clutter, perhaps with a photograph, plain ground or a thicket in parts, under fine texture."""
    picture = clutter(rng)
    if chance(rng, 0.5):
        tinted = photograph(rng) * per_plane(colour(rng, saturation=12, low=90, high=170)) / 128
        picture = blend(picture, tinted, region(rng))
    if chance(rng, 0.65):
        picture = blend(picture, ground(rng), region(rng))
    if chance(rng, 0.2):
        picture = blend(picture, thicket(rng), region(rng))
    stretch = rng.choice([1, 1, log_uniform(rng, 1, 12)])
    for grain in (1.5, 3, 8, 50):
        patchiness = np.clip(field(rng, grain=80) + 0.7, 0, 2)
        texture = field(rng, grain, stretch=stretch) * log_uniform(rng, 0.003, 0.07)
        picture *= 1 + texture * patchiness
    return _motionless(picture.clip(0, 300))


def sky(rng: Generator) -> Backdrop:
    """Clouds that drift behind a skyline."""
    land = still(rng).at(0)
    horizon = rng.uniform(0.2, 0.7) * SIDE
    roofs = 12 * np.sign(field(rng, grain=30)[0])
    where = (horizon + roofs > Y).astype(np.float32)
    octaves = [field(rng, grain, side=2 * SIDE, stretch=2) * grain**0.8 for grain in (4, 10, 25, 50)]
    clouds = np.clip(sum(octaves) / 25 * rng.uniform(0.4, 2.5) + 0.3, 0, 1)
    speed = log_uniform(rng, 1, 50)
    blueness = np.float32(rng.uniform(0.2, 1.2))
    brightness = np.float32(rng.uniform(0.6, 1.15))
    blue = per_plane(230 - np.float32([0, 50, 90]) * blueness) * brightness
    cloudless = blend(land, blue, where)
    whitening = (np.float32(rng.uniform(170, 330)) - blue) * where

    def at(seconds: float) -> Array:
        return cloudless + whitening * shifted(clouds, right=-speed * seconds, down=0)

    return Backdrop(at, unrest=where)


def monitor(rng: Generator) -> Backdrop:
    """A screen in the room, over which bars roll."""
    room = still(rng).at(0)
    x, y = rng.integers(SIDE, size=2)
    half_width, half_height = rng.integers(12, 70, 2)
    where = blank()
    where[max(y - half_height, 0) : y + half_height, max(x - half_width, 0) : x + half_width] = 1
    glow = per_plane(colour(rng, saturation=40, low=90, high=240))
    depth = rng.uniform(0.15, 0.7)
    rows_per_radian = log_uniform(rng, 5, 30)
    radians_per_second = log_uniform(rng, 3, 60)
    sharpness = log_uniform(rng, 0.5, 5)

    def at(seconds: float) -> Array:
        phase = Y[:, :1] / rows_per_radian + radians_per_second * seconds
        bars = np.clip(sharpness * np.sin(phase), 0, 1)
        return blend(room, glow * (1 - depth * bars).astype(np.float32), where)

    return Backdrop(at, unrest=where)


def street(rng: Generator) -> Backdrop:
    """A piece of the demo's street without its traffic. Its tree may sway."""
    height = int(log_uniform(rng, SIDE, 1.8 * SIDE))
    width = height * 4 // 3
    seed = int(rng.integers(100, 10**6))
    scene = DemoScene(width, height, seed, traffic=False)
    top = rng.integers(height - SIDE + 1)
    left = rng.integers(width - SIDE + 1)
    start = rng.uniform(0, 3)

    def at(seconds: float) -> Array:
        image = scene.frame(start + seconds % 3.77)[0]
        return as_planes(image[top : top + SIDE, left : left + SIDE])

    is_windless = chance(rng, 0.65)
    if is_windless:
        return _motionless(at(0))
    change = np.abs(at(0.4) - at(0)).max(axis=0)
    return Backdrop(at, unrest=np.clip(blurred(change, sigma=4) / 3 - 1, 0, 1))


def ripples(rng: Generator) -> Backdrop:
    """Plainly drawn water or leaves: a fine texture that sways, or waves that are new 12 times a second."""
    behind = drawn(rng).at(0)
    where = region(rng)
    seed = int(rng.integers(2**31))
    paint = per_plane(colour(rng, saturation=30, low=50, high=190))
    depth = np.float32(rng.uniform(0.1, 0.55))
    grain = log_uniform(rng, 1.5, 6)
    stretch = rng.choice([1, log_uniform(rng, 0.7, 5)])
    reach = rng.uniform(1, 5)
    texture = field(rng, grain, stretch=stretch)
    sways = chance(rng, 0.65)
    radians_per_second = rng.uniform(2, 7)

    def at(seconds: float) -> Array:
        if sways:
            across = reach * np.sin(radians_per_second * seconds + X / 23 + Y / 17)
            down = reach / 2 * np.sin(5 * seconds + X / 13)
            waves = displaced(texture, across.astype(np.float32), down.astype(np.float32))
        else:
            waves = field(np.random.default_rng([seed, round(12 * seconds)]), grain, stretch=stretch)
        return blend(behind, paint * (1 + depth * waves), where)

    return Backdrop(at, unrest=where)


def road(rng: Generator) -> Backdrop:
    """Nearly grey tarmac with streaks along it, and perhaps a verge."""
    verge = still(rng).at(0)
    tarmac = ground(rng)
    tarmac = (tarmac + 3 * tarmac.mean(axis=0)) / 4
    streaks = field(rng, grain=12, stretch=0.15) * log_uniform(rng, 0.005, 0.05)
    tarmac = tarmac * (1 + streaks)
    where = region(rng)
    has_a_verge = chance(rng, 0.6)
    return _motionless(blend(tarmac, verge, where) if has_a_verge else tarmac)


def shimmering(rng: Generator) -> Backdrop:
    """A distant grey view under a plain sky, through warm air or over grass in the wind."""
    land = still(rng).at(0).mean(axis=0)
    grain = log_uniform(rng, 4, 40)
    plain_sky = np.float32(rng.uniform(40, 230)) + np.float32(rng.normal(0, 0.15)) * Y
    horizon = rng.uniform(-0.3, 0.7) * SIDE
    view = blend(land, plain_sky, horizon > Y)
    reach = log_uniform(rng, 0.05, 1.2) * blurred(region(rng), sigma=5)
    across = waves(rng, grain)
    down = waves(rng, grain)

    def at(seconds: float) -> Array:
        moved = displaced(view, reach * across(seconds), reach * down(seconds))
        return np.array([moved] * 3)

    return Backdrop(at, unrest=reach / 2)


def drawn(rng: Generator) -> Backdrop:
    """What someone draws to try the product. It often has no texture: shapes, a mosaic or one colour."""
    choice = rng.random()
    tiles_across = int(log_uniform(rng, 1, 40)) if chance(rng, 0.75) else 1
    if choice < 0.2:
        return road(rng)
    if choice < 0.4:
        return still(rng)
    if choice < 0.6:
        return street(rng)
    tiles = [colour(rng, saturation=rng.choice([0, 20]), low=50, high=200) for _ in range(tiles_across**2)]
    if choice < 0.7:
        return _motionless(clutter(rng))
    mosaic = np.array(tiles).reshape(tiles_across, tiles_across, 3)
    return _motionless(as_planes(cv2.resize(mosaic, (SIDE, SIDE), interpolation=cv2.INTER_NEAREST)))
