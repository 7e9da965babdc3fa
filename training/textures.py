"""Colours, fields and patterns that scenes are made of. A picture is planes of blue, green and red."""

from functools import cache

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array

F = np.float32
SIDE = 192  # pixels of a generated frame
# They come with scikit-image. docs/training.md has their credits.
PHOTOGRAPHS = ("astronaut", "brick", "camera", "chelsea", "coffee", "grass", "gravel", "rocket")


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def field(rng: Generator, grain: float, side: int = SIDE, stretch: float = 1.0) -> Array:
    """Smooth noise of about unit size, whose bumps are `grain` pixels high and `stretch` times as wide."""
    coarse = rng.standard_normal((int(side / grain) + 2, int(side / grain / stretch) + 2), F)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)


def blurred(planes: Array, sigma: float) -> Array:
    if sigma < 0.3:
        return planes
    if planes.ndim == 3:
        return np.array([blurred(plane, sigma) for plane in planes])
    return cv2.GaussianBlur(planes, (2 * int(2.5 * sigma + 1) + 1,) * 2, sigma)


def colour(rng: Generator, saturation: float, low: float = 15, high: float = 235) -> Array:
    level = rng.uniform(low, high)
    return np.clip(level + rng.normal(0, saturation, 3) * min(1, level / 80), 3, 252).astype(F)


def polygon(rng: Generator, x: float, y: float, radius: float) -> Array:
    angles, stretch = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 8))), log_uniform(rng, 0.5, 2)
    reach = radius * rng.uniform(0.6, 1, len(angles))
    return np.c_[x + stretch * reach * np.cos(angles), y + reach / stretch * np.sin(angles)].astype(np.int32)


def region(rng: Generator) -> Array:
    """A part of the frame, from 0 to 1: all below or above a slanted line, or some patches."""
    if rng.random() < 0.5:
        return np.clip(field(rng, log_uniform(rng, 50, 200)) * 8 + rng.uniform(-5, 6), 0, 1)
    y, x = np.ogrid[:SIDE, :SIDE]
    depth = y - rng.uniform(-0.1, 0.8) * SIDE + rng.normal(0, 0.25) * (x - SIDE / 2)
    return np.clip(depth if rng.random() < 0.7 else SIDE / 4 - depth, 0, 1).astype(F)


@cache
def _photograph(name: str, halvings: int) -> Array:
    from skimage import data

    if halvings:
        return cv2.pyrDown(_photograph(name, halvings - 1))
    image = getattr(data, name)()
    return np.ascontiguousarray(np.dstack([image] * 3) if image.ndim == 2 else image[..., ::-1])


def photograph(rng: Generator, side: int = SIDE) -> Array:
    """A piece of one, turned, at any scale."""
    image = _photograph(PHOTOGRAPHS[rng.integers(len(PHOTOGRAPHS))], int(rng.integers(3)))
    angle = rng.choice([0, 90, rng.uniform(0, 360)])
    warp = cv2.getRotationMatrix2D((0, 0), angle, log_uniform(rng, 0.6, 1.3))
    warp[:, 2] = rng.uniform(0, 1, 2) * image.shape[1::-1]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    piece = cv2.warpAffine(image, warp, (side, side), flags=flags, borderMode=cv2.BORDER_REFLECT)
    return np.ascontiguousarray(piece.transpose(2, 0, 1), F)
