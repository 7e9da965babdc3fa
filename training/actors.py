"""Figures that come, stop and go, with their shadows and reflections.

A warp is an affine matrix of 2 × 3. A figure's size is the side of its square in the frame, in pixels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.figures import Figure
from training.textures import SIDE, as_planes, blurred, chance, log_uniform, per_plane, sometimes

# The cover of a figure of so many pixels counts double in the truth, or it would vanish among the cells.
DOUBLED_SIZE = 12
# A shadow that is blurred by less than this share of the figure's size is the sun's.
SUN_SOFTNESS = 0.03
# No blur has a larger sigma, in pixels. That bounds the part of the frame that is worked on.
MOST_SIGMA = 14
# Beyond this sigma, in pixels, two box blurs stand in for a Gaussian one, which would be slow.
MOST_GAUSSIAN_SIGMA = 2
SHADOW_REACH = 3  # Hardly a shadow is longer than so many sizes.
ALPHA = 3  # This channel of a figure's image follows its blue, green and red.

Window = tuple[slice, slice]  # These are rows and columns of the frame.


@dataclass(frozen=True)
class Shade:
    """How all figures of a scene mark their surroundings. The default leaves no mark.

    Attributes:
        depth: the share of the light that the cast shadow takes.
        softness: the blur of its edge, as a share of the figure's size.
        lean: how far it is sheared sideways for each pixel of the figure's height.
        length: its length, as a share of that height. A negative one falls towards the camera.
        drop: the shift of the whole shadow right and down, in sizes, as under a vehicle or on a wall.
        tint: how much less blue it takes, since the sky fills a shadow.
        ambient: the depth of the darkening all around the figure.
        wall: how far to the side it also darkens a wall, in sizes.
        wall_depth: the depth of that darkening.
        gloss: the opacity of its reflection in the floor or in a pane.
        pane: how far to the side that pane is, in sizes. With 0, the floor reflects.
    """

    depth: float = 0.0
    softness: float = 0.0
    lean: float = 0.0
    length: float = 0.0
    drop: tuple[float, float] = (0.0, 0.0)
    tint: float = 0.0
    ambient: float = 0.0
    wall: float = 0.0
    wall_depth: float = 0.0
    gloss: float = 0.0
    pane: float = 0.0

    @classmethod
    def drawn(cls, rng: Generator, is_the_sun_low: bool) -> "Shade":
        is_hard = is_the_sun_low or chance(rng, 0.55)
        is_dropped = chance(rng, 0.35)
        if is_hard:
            depth = rng.uniform(0.35, 0.85)
            softness = log_uniform(rng, 0.004, 0.025)
        else:
            depth = rng.uniform(0.05, 0.45)
            softness = log_uniform(rng, 0.02, 0.12)
        if is_the_sun_low:
            depth = rng.uniform(0.45, 0.8)
            lean = rng.choice([-1, 1]) * rng.uniform(1.2, 3.5)
            length = rng.choice([-1, 1, 1]) * rng.uniform(0.12, 0.4)
            drop = (0.0, rng.uniform(-0.15, 0) if length < 0 else 0.0)
        elif is_dropped:
            lean = rng.normal(0, 0.3)
            length = rng.uniform(0.5, 0.9)
            drop = (rng.normal(0, 0.3), rng.uniform(-0.05, 0.12))
        else:
            lean = rng.normal(0, rng.choice([0.7, 2]))
            length = rng.choice([-1, 1]) * rng.uniform(0.08, 0.5)
            drop = (0.0, 0.0)
        tint = rng.uniform(-0.03, 0.12)
        ambient = sometimes(rng, rng.uniform(0, 0.3), probability=0.6)
        wall = rng.normal(0, 0.7)
        wall_depth = rng.uniform(0.05, 0.35)
        darkens_a_wall = not is_hard and chance(rng, 0.6)
        return cls(
            depth=depth,
            softness=softness,
            lean=lean,
            length=length,
            drop=drop,
            tint=tint,
            ambient=ambient,
            wall=wall,
            wall_depth=wall_depth if darkens_a_wall else 0.0,
            gloss=sometimes(rng, rng.uniform(0.06, 0.4), probability=0.35),
            pane=rng.choice([-1, 0, 0, 1]) * rng.uniform(0.3, 0.9),
        )


class Route(NamedTuple):
    """The way that the middle of a figure takes.

    Attributes:
        place: the x and y at which it stands from the frame `arrives` to the frame `leaves`.
        step: its velocity before and after that, in pixels a frame.
        first_frame: the frame before which it is not in the scene.
        last_frame: the frame after which it is gone.
        sway: how many pixels its top swings to either side.
        growth: the share by which its size grows for each pixel that it comes down.
    """

    place: Array
    step: Array
    arrives: float
    leaves: float
    first_frame: int
    last_frame: float
    sway: float
    growth: float

    def steps_at(self, frame: int) -> float:
        """They are negative before it arrives, and positive after it leaves."""
        return min(frame - self.arrives, 0) + max(frame - self.leaves, 0)


class Truth(NamedTuple):
    """Planes from 0 up, which say how much of each pixel is covered.

    A figure that has never moved is scenery, so it and its shadow count only as `touched`.
    """

    objects: Array
    shadows: Array
    touched: Array


class _Stance(NamedTuple):
    """A figure in one frame."""

    image: Array  # It is what `Figure.pose` gives.
    warp: Array  # It leads from that image to the frame.
    has_moved: bool

    @property
    def size(self) -> float:
        return self.warp[1, 1] * len(self.image)

    @property
    def middle(self) -> float:
        """The column of its middle."""
        half = len(self.image) / 2
        return self.warp[0] @ [half, half, 1]

    @property
    def feet(self) -> float:
        """The row in which it touches the ground."""
        return self.warp[1, 2] + self.size * 0.97

    def followed_by(self, warp: list[list[float]]) -> Array:
        """Its own warp, and then another within the frame."""
        return np.array(warp) @ np.vstack([self.warp, [0, 0, 1]])


class _Shadow(NamedTuple):
    warp: list[list[float]]  # It leads from the figure in the frame to its shadow.
    depth: float
    softness: float


class Actor:
    """A figure on its route. Hardly any light gets under one that `is_low`.

    One that `is_square` stays upright and sharp, as a drawn rectangle does.
    """

    def __init__(
        self, rng: Generator, figure: Figure, size: float, route: Route, is_low: bool, is_square: bool
    ) -> None:
        self.first_frame = route.first_frame
        self._figure = figure
        self._size = size
        self._route = route
        underside_depth = rng.uniform(0.5, 0.9)
        self._underside_depth = underside_depth if is_low else 0.0
        self._facing = rng.choice([-1, 1])
        tilt = rng.normal(0, 0.08)
        self._tilt = 0.0 if is_square else tilt
        self._first_phase = rng.uniform(0, 7)
        self._radians_per_frame = rng.uniform(0.1, 0.6)
        self._reflection_softness = log_uniform(rng, 0.01, 0.08)
        # The shutter is open for this share of a frame, which smears what moves.
        shutter = sometimes(rng, rng.uniform(0.2, 0.7), probability=0.4)
        self._shutter = 0.0 if is_square else shutter

    def cast(self, frame: int, picture: Array, shade: Shade, truth: Truth) -> None:
        """Draw its shadows and its reflection into the picture, and add them to the truth."""
        if not (shade.depth and self._is_near(frame)):
            return
        stance = self._stance(frame)
        for shadow in self._shadows(stance, shade):
            if shadow.depth:
                _darken(picture, truth, stance, shadow, shade.tint)
        if shade.gloss:
            self._reflect(picture, truth, stance, shade)

    def draw(self, frame: int, picture: Array, truth: Truth) -> None:
        """Draw the figure itself into the picture, and add it to the truth."""
        if not self._is_near(frame):
            return
        stance = self._stance(frame)
        placed = _placed(stance.image, stance.warp, sigma=0, smear=self._smear(frame))
        if placed is None:
            return
        window, image = placed
        _composite(picture, truth, window, image)
        weight = np.float32(1 + DOUBLED_SIZE / self._size if stance.has_moved else 0)
        truth.objects[window] += (weight - truth.objects[window]) * image[ALPHA]

    def _is_near(self, frame: int) -> bool:
        """Whether it or its shadow may be in view."""
        x, y = self._route.place + self._route.steps_at(frame) * self._route.step
        beyond_the_edge = max(abs(x - SIDE / 2), abs(y - SIDE / 2)) - SIDE / 2
        return bool(
            self.first_frame <= frame <= self._route.last_frame
            and beyond_the_edge < SHADOW_REACH * self._size
        )

    def _stance(self, frame: int) -> _Stance:
        route = self._route
        steps = route.steps_at(frame)
        distance = steps * np.hypot(*route.step)
        x, y = route.place + steps * route.step
        perspective = float(np.clip(np.exp(route.growth * (y - route.place[1])), 0.4, 1.8))
        size = self._size * perspective
        scale = size / self._figure.side
        swing = np.sin(self._first_phase + self._radians_per_frame * frame)
        shear = self._tilt + route.sway * swing / size
        warp = np.array(
            [
                [self._facing * scale, -shear * scale, x - self._facing * size / 2 + shear * size],
                [0, scale, y - size / 2],
            ]
        )
        # Its gait takes about one cycle to cover its own size, and swaying stirs its limbs too.
        phase = self._first_phase + 7 * distance / size + min(route.sway / 3, 1) * swing
        has_come = route.first_frame > 0 or route.arrives > 0
        has_swayed = route.sway > 1 and frame > 3
        has_moved = bool(has_come or abs(distance) > 1.5 or has_swayed)
        return _Stance(self._figure.pose(phase), warp, has_moved)

    def _smear(self, frame: int) -> tuple[int, int]:
        """The odd width and height of its motion blur, in pixels."""
        if self._route.arrives <= frame <= self._route.leaves:
            return 1, 1
        width, height = np.minimum(np.abs(self._route.step) * self._shutter, self._size / 6)
        return _odd(width), _odd(height)

    def _shadows(self, stance: _Stance, shade: Shade) -> list[_Shadow]:
        size = stance.size
        feet = stance.feet
        right, down = np.multiply(shade.drop, size)
        on_ground = [
            [1, -shade.lean, shade.lean * feet + right],
            [0, shade.length, (1 - shade.length) * feet + down],
        ]
        on_wall = [[1.3, 0, shade.wall * size - 0.3 * stance.middle], [0, 1.1, -0.1 * feet]]
        all_around = [[1, 0, 0], [0, 0.7, 0.3 * feet + 0.08 * size]]
        underneath = [[1, 0, right / 4], [0, 0.4, 0.6 * feet + 0.07 * size]]
        return [
            _Shadow(on_ground, depth=shade.depth, softness=shade.softness),
            _Shadow(on_wall, depth=shade.wall_depth, softness=0.08),
            _Shadow(all_around, depth=shade.ambient, softness=0.1),
            _Shadow(underneath, depth=self._underside_depth if shade.depth else 0.0, softness=0.015),
        ]

    def _reflect(self, picture: Array, truth: Truth, stance: _Stance, shade: Shade) -> None:
        size = stance.size
        if shade.pane:
            mirror = [[1, 0, shade.pane * size], [0, 1, -0.1 * size]]
        else:
            mirror = [[1, 0, 0], [0, -1.3, 2.3 * stance.feet]]
        placed = _placed(stance.image, stance.followed_by(mirror), sigma=self._reflection_softness * size)
        if placed is None:
            return
        window, image = placed
        rows = np.arange(SIDE, dtype=np.float32)[window[0], None]
        fading = np.exp(-np.abs(rows - np.float32(stance.feet)) / np.float32(1.2 * size))
        image *= np.float32(shade.gloss) * fading
        _composite(picture, truth, window, image)
        if stance.has_moved:
            truth.shadows[window] += image[ALPHA]


def _darken(picture: Array, truth: Truth, stance: _Stance, shadow: _Shadow, tint: float) -> None:
    warp = stance.followed_by(shadow.warp)
    placed = _placed(stance.image[..., ALPHA], warp, sigma=shadow.softness * stance.size)
    if placed is None:
        return
    window, cover = placed
    darkness = cover * np.float32(shadow.depth)
    if shadow.softness < SUN_SOFTNESS:
        # There is one sun, so its shadows are no darker where they overlap.
        darkness = darkness - truth.shadows[window]
    darkness = np.maximum(darkness, 0)
    picture[:, *window] *= 1 - darkness * per_plane(np.float32([1 - tint, 1, 1 + tint / 2]))
    truth.touched[window] += darkness
    if stance.has_moved:
        truth.shadows[window] += darkness


def _composite(picture: Array, truth: Truth, window: Window, image: Array) -> None:
    """Lay planes with premultiplied alpha over a window of the picture."""
    picture[:, *window] += image[:ALPHA] - picture[:, *window] * image[ALPHA]
    truth.touched[window] += image[ALPHA]


def _odd(length: float) -> int:
    return int(length) | 1


def _placed(
    image: Array, warp: Array, sigma: float, smear: tuple[int, int] = (1, 1)
) -> tuple[Window, Array] | None:
    """The window that a warped and blurred square image reaches, and its planes there; None if outside."""
    side = len(image)
    sigma = min(sigma, MOST_SIGMA)
    corners = warp @ [[0, side, 0, side], [0, 0, side, side], [1, 1, 1, 1]]
    spill = 2 * sigma + max(smear)
    left, top = np.maximum(corners.min(axis=1) - spill, 0).astype(int).tolist()
    right, bottom = np.minimum(corners.max(axis=1) + spill, SIDE).astype(int).tolist()
    if right <= left or bottom <= top:
        return None
    piece = cv2.warpAffine(image, warp - [[0, 0, left], [0, 0, top]], (right - left, bottom - top))
    if sigma > MOST_GAUSSIAN_SIGMA:
        width = _odd(2.4 * sigma)
        piece = cv2.blur(cv2.blur(piece, (width, width)), (width, width))
    elif max(smear) > 1:
        piece = cv2.blur(piece, smear)
    if piece.ndim == 3:
        piece = as_planes(piece)
    if sigma <= MOST_GAUSSIAN_SIGMA:
        piece = blurred(piece, sigma)
    return (slice(top, bottom), slice(left, right)), piece
