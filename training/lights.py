"""Light that changes in a part of the scene. Each kind gives the picture's gain at a time."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.backdrops import X, Y
from training.textures import SIDE, F, blurred, field, log_uniform, polygon

Light = Callable[[float], Array]


def _pattern(rng: Generator) -> Array:
    """Where a lamp falls: in a soft pool, or in a sharp patch, perhaps through a blind or through leaves."""
    (x, y), radius = rng.uniform(0, SIDE, 2), log_uniform(rng, 18, 130)
    if rng.random() < 0.4:
        distance = np.hypot((X - x) / log_uniform(rng, 0.6, 1.6), Y - y) / radius
        return (1 / (1 + np.exp(np.minimum(rng.uniform(3, 10) * (distance - 1), 30)))).astype(F)
    patch, kind = np.zeros((SIDE, SIDE), F), rng.random()
    cv2.fillPoly(patch, [cv2.convexHull(polygon(rng, x, y, 1.6 * radius))], 1)
    if kind < 0.3:
        angle = rng.uniform(0, np.pi)
        patch *= np.sin((X * np.cos(angle) + Y * np.sin(angle)) / log_uniform(rng, 1.5, 7)) > 0
    elif kind < 0.5:
        patch *= field(rng, log_uniform(rng, 6, 30)) > 0
    return blurred(patch, log_uniform(rng, 0.4, 8))


def lamp(rng: Generator, start: float, end: float) -> Light:
    """It is switched, or fades, once or a few times."""
    strength = log_uniform(rng, 0.15, 3) * rng.uniform(1 - rng.uniform(0, 0.4), 1, (3, 1, 1))
    pattern, is_on = strength.astype(F) * _pattern(rng), rng.random() < 0.4
    switches = np.sort(rng.uniform(start, end, rng.integers(1, 4)))
    fading = 1e-3 if rng.random() < 0.6 else rng.uniform(0.05, 0.5) * (end - start)
    signs = (-1.0) ** np.arange(len(switches)) * (-1 if is_on else 1)
    room = 1 / (1 + pattern) if is_on else F(1 / (1 + strength.mean() / 2))
    return lambda t: room * (1 + pattern * F(is_on + signs @ np.clip((t - switches) / fading, 0, 1)))


def sun(rng: Generator, start: float, end: float) -> Light:
    """Clouds, or the shadows of a tree, pass over all that is not in shade anyway."""
    sunlit = np.ones((SIDE, SIDE), F)
    for _ in range(rng.integers(8)):
        cv2.fillPoly(sunlit, [polygon(rng, *rng.uniform(0, SIDE, 2), log_uniform(rng, 8, 80))], 0)
    depth = blurred(sunlit, 0.8) * (rng.uniform(0.1, 0.55) * F([0.85, 1, 1.08])[:, None, None]).astype(F)
    clouds = field(rng, log_uniform(rng, 25, 300), 2 * SIDE, log_uniform(rng, 1, 5))
    clouds = np.clip(clouds * log_uniform(rng, 0.5, 3) + 0.5, 0, 1)
    across, down = rng.normal(0, log_uniform(rng, 20, 250) / (end - start), 2)

    def at(t: float) -> Array:
        shift = F([[1, 0, across * max(t - start, 0)], [0, 1, down * max(t - start, 0)]])
        return 1.1 - depth * cv2.warpAffine(clouds, shift, (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT)

    return at


def creep(rng: Generator, start: float, end: float) -> Light:
    """The sun moves on, so that patches of the scene grow brighter or darker all through the clip."""
    change = sum(_pattern(rng) * F(rng.normal(0, 0.45)) for _ in range(rng.integers(1, 5)))
    if rng.random() < 0.5:  # they are small
        change = change * np.clip(field(rng, log_uniform(rng, 12, 50)) * 4 - 2, 0, 1)
    tint = rng.uniform(0.85, 1, (3, 1, 1)).astype(F)
    return lambda t: np.exp(change * tint * F(max(t - start, 0) / (end - start)))


def dawn(rng: Generator, start: float, end: float) -> Light:
    """The scene comes out of the dark, or sinks into it. Some of it leads, and the light changes colour."""
    darkest, leading = log_uniform(rng, 0.03, 0.5), _pattern(rng) * F(rng.uniform(0, 0.4))
    tint, is_dusk = np.exp(rng.normal(0, 0.2, (3, 1, 1))).astype(F), rng.random() < 0.3

    def at(t: float) -> Array:
        night = F(np.clip(t / end if is_dusk else 1 - t / end, 0, 1))
        return (tint * F(darkest) ** (1 - leading)) ** night

    return at


def beam(rng: Generator, start: float, end: float) -> Light:
    """Headlights, or a torch, sweep over the scene."""
    pattern, middle = _pattern(rng) * F(log_uniform(rng, 0.2, 1.2)), rng.uniform(start, end)
    across, down = rng.normal(0, log_uniform(rng, 100, 600) / (end - start), 2)

    def at(t: float) -> Array:
        shift = F([[1, 0, across * (t - middle)], [0, 1, down * (t - middle)]])
        return 0.8 + cv2.warpAffine(pattern, shift, (SIDE, SIDE), borderMode=cv2.BORDER_REPLICATE)[None]

    return at


def flicker(rng: Generator, start: float, end: float) -> Light:
    """Mains lamps under a rolling shutter give bands that wander."""
    depth, period, speed = log_uniform(rng, 0.02, 0.14), log_uniform(rng, 6, 50), rng.uniform(2, 30)
    return lambda t: 1 + F(depth) * np.sin(Y[None, :, :1] / F(period) + F(speed * t))
