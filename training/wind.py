"""Backdrops in which the wind moves something. Lengths are pixels, and times seconds."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.backdrops import Backdrop, clutter, still, thicket
from training.swinging import gusts, swing, waves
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
    region,
)

# A layer is an image of SIDE × SIDE × 4: premultiplied blue, green and red, and then its cover.
COVER = 3


def foliage(rng: Generator) -> Backdrop:
    """Leaves and branches before the scene, in gusts of wind."""
    behind = still(rng).at(0)
    where = region(rng)
    grain = log_uniform(rng, 2, 9)
    density = field(rng, grain) + field(rng, 4 * grain) * 0.8 + rng.uniform(-1, 2.5)
    density -= 5 * (1 - blurred(where, sigma=4))
    cover = np.clip(density * 3, 0, 1)
    shading = np.exp(field(rng, grain) * rng.uniform(0.1, 0.5))
    has_single_leaves = chance(rng, 0.35)
    if has_single_leaves:
        cover = blank()
        radius = log_uniform(rng, 1.5, 6)
        count = int(rng.uniform(2000, 14000) / radius**2)
        for x, y in rng.integers(SIDE, size=(count, 2)).tolist():
            opacity = float(where[y, x])
            brightness = rng.uniform(0.5, 1.5)
            cv2.circle(cover, (x, y), round(radius), opacity, thickness=cv2.FILLED)
            cv2.circle(shading, (x, y), round(radius), brightness * opacity, thickness=cv2.FILLED)
    paint = per_plane(colour(rng, saturation=30, low=25, high=150))
    tree = np.dstack([cover, cover * shading])
    reach = log_uniform(rng, 0.4, 10)
    bend_grain = log_uniform(rng, 8, 120)
    across = waves(rng, bend_grain)
    down = waves(rng, bend_grain)
    gust_phase = rng.uniform(0, 7)

    def at(seconds: float) -> Array:
        wind = np.float32(reach * (1 + 0.6 * np.sin(0.7 * seconds + gust_phase)))
        hidden, leaves = cv2.split(displaced(tree, wind * across(seconds), wind / 2 * down(seconds)))
        return behind * (1 - hidden) + paint * leaves

    return Backdrop(at, unrest=np.clip(3 * blurred(cover, sigma=reach + 1), 0, 1))


def hedge(rng: Generator) -> Backdrop:
    """A view that is full of fine, strong contrast, a part of which trembles."""
    where = region(rng)
    picture = blend(still(rng).at(0), thicket(rng), where)
    if chance(rng, 0.5):
        picture = blend(picture, clutter(rng), np.clip(field(rng, grain=25) * 4 - 2, 0, 1))
    image = np.ascontiguousarray(picture.transpose(1, 2, 0))
    reach = log_uniform(rng, 0.1, 1.5) * blurred(where, sigma=3)
    across = waves(rng, grain=15)
    down = waves(rng, grain=15)

    def at(seconds: float) -> Array:
        return as_planes(displaced(image, reach * across(seconds), reach / 2 * down(seconds)))

    return Backdrop(at, unrest=np.minimum(reach, 1))


class _Limb(NamedTuple):
    layer: Array
    looseness: Array  # This plane says how far each pixel bends, from 0 at the root to about 1 at the tips.
    across: Callable[[float], float]
    down: Callable[[float], float]


def boughs(rng: Generator) -> Backdrop:
    """Limbs with sprays of leaves, before the sky or the scene. Each bends as a whole, and flutters too."""
    behind = still(rng).at(0)
    if chance(rng, 0.3):
        behind = blend(behind, thicket(rng), region(rng))
    if chance(rng, 0.6):
        sky = per_plane(colour(rng, saturation=12, low=170, high=252))
        behind = blend(behind, sky, region(rng))
    leaf = log_uniform(rng, 1.5, 5.5)
    paint = colour(rng, saturation=28, low=25, high=140)
    root = rng.uniform(-0.3, 1.3, 2) * SIDE
    pace = log_uniform(rng, 0.8, 6)
    limbs = [_limb(rng, root, leaf, paint, pace) for _ in range(rng.integers(1, 4))]
    reach = log_uniform(rng, 1.5, 16)
    flutter = np.float32(reach * rng.uniform(0.08, 0.35))
    flutter_grain = leaf * log_uniform(rng, 4, 14)
    flutter_across = waves(rng, flutter_grain)
    flutter_down = waves(rng, flutter_grain)
    wind = gusts(rng)

    def at(seconds: float) -> Array:
        strength = wind(seconds)
        across = flutter_across(seconds) * flutter
        down = flutter_down(seconds) * flutter
        # A leaf that turns catches more light, or less.
        glint = 1 + across * np.float32(0.12 * strength) / flutter
        picture = behind
        for limb in limbs:
            bending = limb.looseness * strength
            moved = displaced(
                limb.layer,
                bending * (across + reach * limb.across(seconds)),
                bending * (down + reach / 2 * limb.down(seconds)),
            )
            picture = _behind(picture, moved, glint)
        return picture

    cover = np.max([limb.layer[..., COVER] for limb in limbs], axis=0)
    return Backdrop(at, unrest=np.clip(6 * blurred(cover, sigma=reach / 2 + 2), 0, 1))


def _limb(rng: Generator, root: Array, leaf: float, paint: Array, pace: float) -> _Limb:
    """A few branches from one root, which may be as thick as a trunk, with sprays along them."""
    layer = np.zeros((SIDE, SIDE, 4), np.float32)
    bark = [*colour(rng, saturation=8, low=15, high=120).tolist(), 1]
    for _ in range(rng.integers(1, 6)):
        tip = rng.uniform(0.05, 0.95, 2) * SIDE
        thickness = int(log_uniform(rng, 0.5, 13))
        if thickness:
            cv2.line(layer, root.astype(int).tolist(), tip.astype(int).tolist(), bark, thickness)
        for along in (1, *rng.uniform(0.3, 1, int(log_uniform(rng, 1, 16)))):
            radius = leaf * log_uniform(rng, 1, 4.5)
            middle = root + along * (tip - root) + rng.normal(0, radius + 4, 2)
            _draw_a_spray(rng, layer, middle, radius, leaf, paint)
    looseness = np.clip(np.hypot(X - root[0], Y - root[1]) / (0.7 * SIDE), 0, 1.2).astype(np.float32)
    return _Limb(layer, looseness, across=swing(rng, pace), down=swing(rng, pace))


def _draw_a_spray(
    rng: Generator, layer: Array, middle: Array, radius: float, leaf: float, paint: Array
) -> None:
    count = int(rng.uniform(0.6, 2.2) * (radius / leaf) ** 2) + 3
    places = (middle + rng.normal(0, radius / 2, (count, 2))).astype(int)
    radii = np.rint(leaf * rng.uniform([0.8, 0.4], [1.5, 0.9], (count, 2))).astype(int)
    tones = paint * np.exp(rng.normal(0, 0.5, (count, 1)) + rng.normal(0, 0.08, (count, 3)))
    for place, axes, tone in zip(places.tolist(), radii.tolist(), tones.clip(0, 255).tolist(), strict=True):
        cv2.ellipse(layer, place, axes, rng.uniform(0, 180), 0, 360, [*tone, 1], thickness=cv2.FILLED)


def flag(rng: Generator) -> Backdrop:
    """A flag or a banner. Waves run from its pole to its free end, which sinks when the wind drops."""
    behind = still(rng).at(0)
    width = int(log_uniform(rng, 14, 90))
    height = int(width * rng.uniform(0.4, 0.9))
    left = int(rng.integers(SIDE - width))
    top = int(rng.integers(SIDE - height))
    layer = np.zeros((SIDE, SIDE, 4), np.float32)
    stripes = [[*colour(rng, saturation=70), 1] for _ in range(rng.integers(1, 5))]
    pattern = np.float32(stripes)[:, None] if chance(rng, 0.5) else np.float32(stripes)[None]
    layer[top : top + height, left : left + width] = cv2.resize(
        pattern, (width, height), interpolation=cv2.INTER_NEAREST
    )
    pole = left if chance(rng, 0.5) else left + width
    from_the_pole = np.minimum(np.abs(X - pole) / width, 1.2)
    outwards = 1 if pole == left else -1
    folds = from_the_pole * np.float32(rng.uniform(4, 11)) + Y * np.float32(rng.normal(0, 2) / height)
    radians_per_second = rng.uniform(3, 12)
    depth = height * rng.uniform(0.08, 0.3)
    droop = swing(rng, rng.uniform(0.5, 2))
    slackness = rng.uniform(0, 0.3)

    def at(seconds: float) -> Array:
        phase = folds - np.float32(radians_per_second * seconds)
        slack = slackness * width * abs(droop(seconds))
        down = from_the_pole * (depth * np.sin(phase) - slack)
        moved = displaced(layer, from_the_pole * (outwards * slack), down)
        return _behind(behind, moved, shading=1 + 0.2 * np.cos(phase))

    return Backdrop(at, unrest=np.clip(8 * blurred(layer[..., COVER], sigma=depth + 2), 0, 1))


def curtain(rng: Generator) -> Backdrop:
    """A curtain or a blind in a draught. Its folds shift, and its hem swings over what is behind it."""
    behind = still(rng).at(0)
    left = rng.uniform(-0.2, 0.7) * SIDE
    right = left + log_uniform(rng, 30, SIDE)
    hem = rng.uniform(0.5, 1.2) * SIDE
    cloth = ((left < X) & (right > X) & (hem > Y)).astype(np.float32)
    folds = np.exp(field(rng, grain=SIDE, stretch=log_uniform(rng, 3, 16) / SIDE) * rng.uniform(0.1, 0.45))
    paint = colour(rng, saturation=25, low=60, high=230)
    cover = (cloth * np.float32(min(rng.uniform(0.5, 1.5), 1)))[..., None]
    layer = np.dstack([folds[..., None] * paint * cover, cover])
    reach = log_uniform(rng, 2, 18)
    sway = swing(rng, log_uniform(rng, 0.8, 4))
    billows = waves(rng, grain=90, stretch=0.5)
    wind = gusts(rng)

    def at(seconds: float) -> Array:
        billow = billows(seconds / 4)
        across = Y / SIDE * (reach * wind(seconds)) * (sway(seconds) + billow / 2)
        return _behind(behind, displaced(layer, across, np.abs(across) / 4), shading=1 + 0.06 * billow)

    return Backdrop(at, unrest=np.clip(8 * blurred(cloth, sigma=reach / 2 + 2), 0, 1))


def _behind(picture: Array, layer: Array, shading: Array) -> Array:
    """The picture behind a layer, whose colours are multiplied by a plane."""
    planes = as_planes(layer)
    return picture * (1 - planes[COVER]) + planes[:COVER] * shading
