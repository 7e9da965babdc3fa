"""Light that changes in a part of the scene, between the seconds `start` and `end` of a clip."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import (
    SIDE,
    X,
    Y,
    blank,
    blurred,
    chance,
    field,
    log_uniform,
    per_plane,
    polygon,
    shifted,
)

# A light takes a time in seconds, and gives a gain that broadcasts over the picture.
Light = Callable[[float], Array]

SWITCHING_SECONDS = 1e-3  # This is far shorter than a frame, so a switched lamp changes at once.


def _pattern(rng: Generator) -> Array:
    """Where a lamp falls: in a soft pool, or in a sharp patch, perhaps through a blind or through leaves."""
    x, y = rng.uniform(0, SIDE, 2)
    radius = log_uniform(rng, 18, 130)
    is_a_pool = chance(rng, 0.4)
    if is_a_pool:
        stretch = log_uniform(rng, 0.6, 1.6)
        distance = np.hypot((X - x) / stretch, Y - y) / radius
        steepness = rng.uniform(3, 10)
        # The rim is a logistic curve. Its exponent is capped so that it cannot overflow.
        exponent = np.minimum(steepness * (distance - 1), 30)
        return (1 / (1 + np.exp(exponent))).astype(np.float32)
    patch = blank()
    obstacle = rng.random()
    cv2.fillPoly(patch, [cv2.convexHull(polygon(rng, x, y, 1.6 * radius))], color=1)
    if obstacle < 0.3:
        angle = rng.uniform(0, np.pi)
        slats = np.sin((X * np.cos(angle) + Y * np.sin(angle)) / log_uniform(rng, 1.5, 7))
        patch *= slats > 0
    elif obstacle < 0.5:
        leaves = field(rng, grain=log_uniform(rng, 6, 30))
        patch *= leaves > 0
    return blurred(patch, sigma=log_uniform(rng, 0.4, 8))


def _hard_pattern(rng: Generator) -> Array:
    """Where a bare bulb or a spotlight falls: a disc or a doorway, often in stripes, with no soft rim."""
    x, y = rng.uniform(0, SIDE, 2)
    radius = log_uniform(rng, 20, 170)
    patch = blank()
    if chance(rng, 0.3):
        cv2.circle(patch, (int(x), int(y)), int(radius), color=1, thickness=cv2.FILLED)
    else:
        cv2.fillPoly(patch, [cv2.convexHull(polygon(rng, x, y, 1.6 * radius))], color=1)
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
        slats = np.sin((X * np.cos(angle) + Y * np.sin(angle)) / log_uniform(rng, 1.2, 10))
        patch *= slats > rng.uniform(-0.6, 0.3)
    return patch


def hard_lamp(rng: Generator, start: float, end: float) -> Light:
    return _switched(rng, start, end, _hard_pattern(rng), brightness=log_uniform(rng, 0.3, 3))


def lamp(rng: Generator, start: float, end: float) -> Light:
    return _switched(rng, start, end, _pattern(rng), brightness=log_uniform(rng, 0.15, 3))


def _switched(rng: Generator, start: float, end: float, where: Array, brightness: float) -> Light:
    """A lamp is switched, or fades, once or a few times."""
    most_tint = rng.uniform(0, 0.4)
    strength = brightness * rng.uniform(1 - most_tint, 1, (3, 1, 1))
    pattern = strength.astype(np.float32) * where
    is_on_at_first = chance(rng, 0.4)
    count = rng.integers(1, 4)
    switch_times = np.sort(rng.uniform(start, end, count))
    fading_seconds = SWITCHING_SECONDS if chance(rng, 0.6) else rng.uniform(0.05, 0.5) * (end - start)
    # A switch of +1 turns the lamp on, and one of -1 turns it off.
    switches = (-1.0) ** np.arange(count)
    if is_on_at_first:
        first_power = 1
        switches = -switches
        room = 1 / (1 + pattern)
    else:
        first_power = 0
        room = np.float32(1 / (1 + strength.mean() / 2))

    def at(seconds: float) -> Array:
        progress = np.clip((seconds - switch_times) / fading_seconds, 0, 1)
        power = np.float32(first_power + switches @ progress)
        return room * (1 + pattern * power)

    return at


def sun(rng: Generator, start: float, end: float) -> Light:
    """Clouds, or the shadows of a tree, pass over all that is not in shade anyway."""
    sunlit = np.ones((SIDE, SIDE), np.float32)
    for _ in range(rng.integers(8)):
        x, y = rng.uniform(0, SIDE, 2)
        cv2.fillPoly(sunlit, [polygon(rng, x, y, radius=log_uniform(rng, 8, 80))], color=0)
    # The sky still lights a shadow, so it loses less blue than red.
    loss = rng.uniform(0.1, 0.55) * per_plane(np.float32([0.85, 1, 1.08]))
    depth = blurred(sunlit, sigma=0.8) * loss.astype(np.float32)
    clouds = field(rng, grain=log_uniform(rng, 25, 300), side=2 * SIDE, stretch=log_uniform(rng, 1, 5))
    clouds = np.clip(clouds * log_uniform(rng, 0.5, 3) + 0.5, 0, 1)
    speed_x, speed_y = rng.normal(0, log_uniform(rng, 20, 250) / (end - start), 2)

    def at(seconds: float) -> Array:
        elapsed = max(seconds - start, 0)
        return 1.1 - depth * shifted(clouds, right=speed_x * elapsed, down=speed_y * elapsed)

    return at


def creep(rng: Generator, start: float, end: float) -> Light:
    """The sun moves on, so that patches of the scene grow brighter or darker all through the clip."""
    log_gain = sum(_pattern(rng) * np.float32(rng.normal(0, 0.45)) for _ in range(rng.integers(1, 5)))
    has_small_patches = chance(rng, 0.5)
    if has_small_patches:
        log_gain = log_gain * np.clip(field(rng, grain=log_uniform(rng, 12, 50)) * 4 - 2, 0, 1)
    tint = rng.uniform(0.85, 1, (3, 1, 1)).astype(np.float32)

    def at(seconds: float) -> Array:
        progress = np.float32(max(seconds - start, 0) / (end - start))
        return np.exp(log_gain * tint * progress)

    return at


def dawn(rng: Generator, start: float, end: float) -> Light:
    """The scene comes out of the dark, or sinks into it. Some of it leads, and the light changes colour."""
    darkest = np.float32(log_uniform(rng, 0.03, 0.5))
    leading = _pattern(rng) * np.float32(rng.uniform(0, 0.4))
    tint = np.exp(rng.normal(0, 0.2, (3, 1, 1))).astype(np.float32)
    is_dusk = chance(rng, 0.3)
    gain_at_night = tint * darkest ** (1 - leading)

    def at(seconds: float) -> Array:
        night = seconds / end if is_dusk else 1 - seconds / end
        return gain_at_night ** np.float32(np.clip(night, 0, 1))

    return at


def beam(rng: Generator, start: float, end: float) -> Light:
    """Headlights, or a torch, sweep over the scene."""
    pattern = _pattern(rng) * np.float32(log_uniform(rng, 0.2, 1.2))
    passing_time = rng.uniform(start, end)
    speed_x, speed_y = rng.normal(0, log_uniform(rng, 100, 600) / (end - start), 2)

    def at(seconds: float) -> Array:
        elapsed = seconds - passing_time
        moved = shifted(pattern, right=speed_x * elapsed, down=speed_y * elapsed, border=cv2.BORDER_REPLICATE)
        return 0.8 + moved[None]

    return at


def flicker(rng: Generator, start: float, end: float) -> Light:
    """Mains lamps under a rolling shutter give bands that wander."""
    depth = np.float32(log_uniform(rng, 0.02, 0.14))
    rows_per_radian = np.float32(log_uniform(rng, 6, 50))
    radians_per_second = rng.uniform(2, 30)
    rows = Y[None, :, :1]

    def at(seconds: float) -> Array:
        return 1 + depth * np.sin(rows / rows_per_radian + np.float32(radians_per_second * seconds))

    return at
