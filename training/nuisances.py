"""What comes between the scene and the sensor, and is no object. Each kind draws into a picture at a time."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import SIDE, F, blurred, log_uniform

Nuisance = Callable[[Array, int], None]  # is given the picture, and the frame's number


def _veil(rng: Generator, draw: Callable[[Array, int], None], softness: float) -> Nuisance:
    """Something pale before the lens, which `draw` gives the cover of."""
    white, opacity = F(rng.uniform(215, 260)), F(rng.uniform(0.5, 1))
    cover, repeats = np.zeros((SIDE, SIDE), F), int(rng.choice([1, 1, 2]))  # as where frames are doubled

    def veil(picture: Array, frame: int) -> None:
        if frame % repeats == 0:
            cover.fill(0)
            draw(cover, frame)
        picture += (white - picture) * (blurred(cover, softness) * opacity)

    return veil


def rain(rng: Generator) -> Nuisance:
    """Streaks that are elsewhere in each frame."""
    count, fall = int(log_uniform(rng, 6, 80)), np.array([rng.normal(0, 2), log_uniform(rng, 7, 22)])

    def draw(cover: Array, _: int) -> None:
        for start in rng.integers(SIDE, size=(count, 2)):
            end = start + (fall * rng.uniform(0.5, 1.5)).astype(int)
            cv2.line(cover, start.tolist(), end.tolist(), rng.uniform(0.2, 0.9), int(rng.choice([1, 1, 2])))

    return _veil(rng, draw, rng.uniform(0, 0.8))


def snow(rng: Generator) -> Nuisance:
    """Nearer flakes are larger, and fall faster."""
    count, speed, size = int(log_uniform(rng, 16, 110)), log_uniform(rng, 3, 14), rng.uniform(1.5, 4.5)
    nearness, places, wind = rng.random(count) ** 2, rng.uniform(0, SIDE, (count, 2)), rng.normal(0, 0.3)

    def draw(cover: Array, frame: int) -> None:
        ways = (1 + 1.5 * nearness[:, None]) * speed * frame * np.array([wind, 1])
        for place, near in zip((places + ways + rng.normal(0, 1, (count, 2))) % SIDE, nearness, strict=True):
            cv2.circle(cover, place.astype(int).tolist(), int(1.2 + size * near), 1, -1)

    return _veil(rng, draw, rng.uniform(0, 1.2))


def insects(rng: Generator) -> Nuisance:
    """In the camera's own lamp, they are long bright smears that last a frame or two."""

    def draw(cover: Array, _: int) -> None:
        for _ in range(rng.poisson(0.8)):
            start, heading = rng.uniform(0, SIDE, 2), rng.uniform(0, 7)
            end = start + rng.uniform(20, 100) * np.array([np.cos(heading), np.sin(heading)])
            cv2.line(cover, start.astype(int).tolist(), end.astype(int).tolist(), 1, int(rng.integers(3, 20)))

    return _veil(rng, draw, log_uniform(rng, 0.4, 4))


def thread(rng: Generator) -> Nuisance:
    """A spider's, which swings."""
    (top, bottom), along = rng.uniform(0, SIDE, 2), np.linspace(-0.1, 1.1, 16)
    reach, tempo, width, order = (
        log_uniform(rng, 2, 15),
        rng.uniform(0.2, 1.5),
        int(rng.integers(1, 5)),
        rng.choice([-1, 1]),
    )

    def draw(cover: Array, frame: int) -> None:
        across = top + (bottom - top) * along + reach * np.sin(tempo * frame) * np.sin(np.pi * along)
        points = np.c_[across, SIDE * along][:, ::order]
        cv2.polylines(cover, [(16 * points).astype(np.int32)], False, 1, width, shift=4)

    return _veil(rng, draw, rng.uniform(0, 2))


def drops(rng: Generator) -> Nuisance:
    """On the lens, where they blur what is behind them."""
    count, blur = int(rng.integers(2, 10)), 2 * int(rng.integers(3, 12)) + 1
    places, radii, landings = (
        rng.integers(SIDE, size=(count, 2)),
        rng.integers(3, 16, count),
        rng.integers(30, size=count),
    )

    def draw(picture: Array, frame: int) -> None:
        cover = np.zeros((SIDE, SIDE), F)
        for place, radius in zip(
            places[landings < frame].tolist(), radii[landings < frame].tolist(), strict=True
        ):
            cv2.circle(cover, place, radius, 1, -1)
        for plane in picture:
            plane += (cv2.blur(plane, (blur, blur)) - plane) * cover

    return draw
