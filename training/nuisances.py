"""What comes between the scene and the sensor, and is no object. Lengths are pixels, and times frames."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import (
    SIDE,
    SUBPIXEL_BITS,
    X,
    Y,
    blank,
    blurred,
    chance,
    displaced,
    log_uniform,
    sometimes,
)

FIRST_FRAME = 2  # Snow and its like begin in this frame, so that the first background is free of them.
# A nuisance takes a picture and its frame's number, and draws into the picture.
Nuisance = Callable[[Array, int], None]


def _veil(rng: Generator, draw: Callable[[Array, int], None], softness: float) -> Nuisance:
    """Something pale before the lens. `draw` puts its cover into a blank plane, for a frame's number."""
    white = np.float32(rng.uniform(215, 260))
    opacity = np.float32(rng.uniform(0.5, 1))
    # Some cameras send each frame twice.
    repeats = int(rng.choice([1, 1, 2]))
    cover = blank()

    def veil(picture: Array, frame: int) -> None:
        if frame >= FIRST_FRAME and frame % repeats == 0:
            cover.fill(0)
            draw(cover, frame)
        picture += (white - picture) * (blurred(cover, softness) * opacity)

    return veil


def rain(rng: Generator) -> Nuisance:
    """Streaks that are elsewhere in each frame."""
    count = int(log_uniform(rng, 6, 80))
    fall = np.array([rng.normal(0, 2), log_uniform(rng, 7, 22)])

    def draw(cover: Array, _: int) -> None:
        for start in rng.integers(SIDE, size=(count, 2)):
            end = start + (fall * rng.uniform(0.5, 1.5)).astype(int)
            opacity = rng.uniform(0.2, 0.9)
            cv2.line(cover, start.tolist(), end.tolist(), opacity, thickness=int(rng.choice([1, 1, 2])))

    return _veil(rng, draw, softness=rng.uniform(0, 0.8))


def snow(rng: Generator) -> Nuisance:
    """Flakes, of which the nearer ones are larger and fall faster."""
    count = int(log_uniform(rng, 16, 110))
    speed = log_uniform(rng, 3, 14)
    size = rng.uniform(1.5, 4.5)
    nearness = rng.random(count) ** 2
    starts = rng.uniform(0, SIDE, (count, 2))
    direction = np.array([rng.normal(0, 0.3), 1])

    def draw(cover: Array, frame: int) -> None:
        fallen = (1 + 1.5 * nearness[:, None]) * speed * frame * direction
        flutter = rng.normal(0, 1, (count, 2))
        places = (starts + fallen + flutter) % SIDE
        for place, near in zip(places, nearness, strict=True):
            radius = int(1.2 + size * near)
            cv2.circle(cover, place.astype(int).tolist(), radius, color=1, thickness=cv2.FILLED)

    return _veil(rng, draw, softness=rng.uniform(0, 1.2))


def insects(rng: Generator) -> Nuisance:
    """In the camera's own lamp, insects are long bright smears that last a frame or two."""

    def draw(cover: Array, _: int) -> None:
        for _ in range(rng.poisson(0.8)):
            start = rng.uniform(0, SIDE, 2)
            heading = rng.uniform(0, 7)
            end = start + rng.uniform(20, 100) * np.array([np.cos(heading), np.sin(heading)])
            width = int(rng.integers(3, 20))
            cv2.line(cover, start.astype(int).tolist(), end.astype(int).tolist(), color=1, thickness=width)

    return _veil(rng, draw, softness=log_uniform(rng, 0.4, 4))


def thread(rng: Generator) -> Nuisance:
    """A spider's thread, which spans the frame and swings."""
    first_end, last_end = rng.uniform(0, SIDE, 2)
    along = np.linspace(-0.1, 1.1, 16)
    reach = log_uniform(rng, 2, 15)
    radians_per_frame = rng.uniform(0.2, 1.5)
    width = int(rng.integers(1, 5))
    is_upright = rng.choice([False, True])

    def draw(cover: Array, frame: int) -> None:
        swing = reach * np.sin(radians_per_frame * frame) * np.sin(np.pi * along)
        across = first_end + (last_end - first_end) * along + swing
        points = np.column_stack([across, SIDE * along] if is_upright else [SIDE * along, across])
        fixed_point = (points * 2**SUBPIXEL_BITS).astype(np.int32)
        cv2.polylines(cover, [fixed_point], isClosed=False, color=1, thickness=width, shift=SUBPIXEL_BITS)

    return _veil(rng, draw, softness=rng.uniform(0, 2))


def drops(rng: Generator) -> Nuisance:
    """Drops land on the lens and stay, or are there at first and run off one by one.

    Each blurs what is behind it, and may bend it and catch the light.
    """
    count = int(log_uniform(rng, 3, 25))
    places = rng.uniform(0, SIDE, (count, 2)).astype(np.float32)
    radii = (log_uniform(rng, 4, 18) * rng.uniform(0.6, 1.4, count)).astype(np.float32)
    cues = rng.integers(FIRST_FRAME, 25 + count, size=count)
    is_drying = chance(rng, 0.35)
    rim = np.float32(log_uniform(rng, 1, 7))
    blur_width = 2 * int(log_uniform(rng, 2, 11)) + 1
    refraction = np.float32(sometimes(rng, rng.uniform(-2.5, 1), probability=0.5))
    gain = np.float32(rng.uniform(0.9, 1.15))
    glow = np.float32(sometimes(rng, log_uniform(rng, 3, 30), probability=0.7))
    distances = np.hypot(X - places[:, 0, None, None], Y - places[:, 1, None, None])
    covers = np.clip((radii[:, None, None] - distances) / rim, 0, 1)
    nearest = places[distances.argmin(axis=0)]
    across = refraction * (X - nearest[..., 0])
    down = refraction * (Y - nearest[..., 1])

    def draw(picture: Array, frame: int) -> None:
        is_there = cues > frame if is_drying else cues <= frame
        cover = np.max(covers[is_there], axis=0, initial=0)
        for plane in picture:
            wet = displaced(cv2.blur(plane, (blur_width, blur_width)), across, down) * gain + glow
            plane += (wet - plane) * cover

    return draw


# These are drawn unless a kind of scene has its own. Each is listed as often as it should occur.
USUAL = rain, rain, snow, snow, snow, insects, insects, thread, thread, drops
