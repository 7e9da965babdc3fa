"""The colours, fields and patterns that scenes are made of.

A picture is float32 of 3 × SIDE × SIDE: planes of blue, green and red, in levels that may exceed 255.
A plane is one SIDE × SIDE of those. Everywhere in this package, a seed's scene depends on the order in
which numbers are drawn from `rng`.
"""

from functools import cache

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array

SIDE = 192  # A generated frame is this many pixels high and wide.
# These come with scikit-image. docs/training.md has their credits.
PHOTOGRAPHS = ("astronaut", "brick", "camera", "chelsea", "coffee", "grass", "gravel", "rocket")
LEAST_SIGMA = 0.3  # A blur of fewer pixels changes next to nothing, and is skipped.
SUBPIXEL_BITS = 4  # OpenCV draws at whole coordinates, of which so many bits can stand for a fraction.

# These planes hold each pixel's row and column.
Y, X = np.mgrid[:SIDE, :SIDE].astype(np.float32)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number between the two whose logarithm is uniformly distributed."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def chance(rng: Generator, probability: float) -> bool:
    return bool(rng.random() < probability)


def sometimes(rng: Generator, value: float, probability: float) -> float:
    """The value with that probability, and otherwise zero."""
    return value if chance(rng, probability) else 0.0


def blank() -> Array:
    """A plane of zeros."""
    return np.zeros((SIDE, SIDE), np.float32)


def per_plane(colour: Array) -> Array:
    """Blue, green and red as 3 × 1 × 1, which broadcasts over a picture."""
    return colour[:, None, None]


def as_planes(image: Array) -> Array:
    """An image of height × width × channels, as float32 of channels × height × width."""
    return np.ascontiguousarray(image.transpose(2, 0, 1), np.float32)


def blend(under: Array, over: Array, cover: Array) -> Array:
    """`under` where the cover is 0, and `over` where it is 1."""
    return under + (over - under) * cover


def shifted(plane: Array, right: float, down: float, border: int = cv2.BORDER_REFLECT) -> Array:
    """A frame's worth of the plane, after moving it by so many pixels."""
    shift = np.float32([[1, 0, right], [0, 1, down]])
    return cv2.warpAffine(plane, shift, (SIDE, SIDE), borderMode=border)


def displaced(image: Array, across: Array, down: Array) -> Array:
    """The image with each pixel fetched from so many pixels further across and down."""
    return cv2.remap(image, X + across, Y + down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)


def field(rng: Generator, grain: float, side: int = SIDE, stretch: float = 1.0) -> Array:
    """Smooth noise of about unit size, whose bumps are `grain` pixels high and `stretch` times as wide."""
    rows = int(side / grain) + 2
    columns = int(side / grain / stretch) + 2
    coarse = rng.standard_normal((rows, columns), np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)


def blurred(planes: Array, sigma: float) -> Array:
    """A plane, or each of several, under a Gaussian blur of `sigma` pixels."""
    if sigma < LEAST_SIGMA:
        return planes
    if planes.ndim == 3:
        return np.array([blurred(plane, sigma) for plane in planes])
    width = 2 * int(2.5 * sigma + 1) + 1
    return cv2.GaussianBlur(planes, (width, width), sigma)


def colour(rng: Generator, saturation: float, low: float = 15, high: float = 235) -> Array:
    """Blue, green and red, which deviate by `saturation` levels from a grey between `low` and `high`."""
    grey = rng.uniform(low, high)
    # A dark colour has less room to deviate.
    deviation = rng.normal(0, saturation, 3) * min(1, grey / 80)
    return np.clip(grey + deviation, 3, 252).astype(np.float32)


def polygon(rng: Generator, x: float, y: float, radius: float) -> Array:
    """Three to seven corners around a point, as rows of whole x and y."""
    corners = rng.integers(3, 8)
    angles = np.sort(rng.uniform(0, 2 * np.pi, corners))
    stretch = log_uniform(rng, 0.5, 2)
    reach = radius * rng.uniform(0.6, 1, corners)
    xs = x + stretch * reach * np.cos(angles)
    ys = y + reach / stretch * np.sin(angles)
    return np.column_stack([xs, ys]).astype(np.int32)


def region(rng: Generator) -> Array:
    """A part of the frame, as a plane from 0 to 1: some patches, or all below or above a slanted line."""
    if chance(rng, 0.5):
        patches = field(rng, grain=log_uniform(rng, 50, 200))
        return np.clip(patches * 8 + rng.uniform(-5, 6), 0, 1)
    y, x = np.ogrid[:SIDE, :SIDE]
    line_row = rng.uniform(-0.1, 0.8) * SIDE
    slant = rng.normal(0, 0.25)
    below_line = y - line_row + slant * (x - SIDE / 2)
    inside = below_line if chance(rng, 0.7) else SIDE / 4 - below_line
    return np.clip(inside, 0, 1).astype(np.float32)


@cache
def _photograph(name: str, halvings: int) -> Array:
    """The whole of it as BGR, with its size halved so many times."""
    from skimage import data

    if halvings:
        return cv2.pyrDown(_photograph(name, halvings - 1))
    image = getattr(data, name)()
    if image.ndim == 2:
        return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    return cv2.cvtColor(image, cv2.COLOR_RGB2BGR)


def photograph(rng: Generator, side: int = SIDE) -> Array:
    """A piece of a photograph, turned and at any scale, as 3 × side × side."""
    name = PHOTOGRAPHS[rng.integers(len(PHOTOGRAPHS))]
    image = _photograph(name, halvings=int(rng.integers(3)))
    height, width = image.shape[:2]
    angle = rng.choice([0, 90, rng.uniform(0, 360)])
    warp = cv2.getRotationMatrix2D(center=(0, 0), angle=angle, scale=log_uniform(rng, 0.6, 1.3))
    warp[:, 2] = rng.uniform(0, 1, 2) * (width, height)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return as_planes(cv2.warpAffine(image, warp, (side, side), flags=flags, borderMode=cv2.BORDER_REFLECT))
