"""Figures that come, stop and go, with their shadows and reflections."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.figures import Figure
from training.textures import SIDE, F, blurred, log_uniform

HALO = 12  # pixels; the rim of a figure this small counts double, or it would vanish among the cells


@dataclass(frozen=True)
class Shade:
    """How all figures of a scene mark their surroundings."""

    depth: float = 0.0  # of the cast shadow
    softness: float = 0.0  # as a share of the figure's size
    lean: float = 0.0
    length: float = 0.0  # as a share of its height; a negative one falls towards the camera
    drop: tuple[float, float] = (0.0, 0.0)  # of the whole shadow, as under a vehicle or on a wall
    tint: float = 0.0  # the sky fills a shadow with blue
    ambient: float = 0.0  # darkening all around it
    wall: float = 0.0  # how far to the side it also darkens a wall, in sizes
    wall_depth: float = 0.0
    gloss: float = 0.0  # of the floor, or of a pane
    pane: float = 0.0  # how far to the side that is, in sizes; 0 for the floor

    @classmethod
    def drawn(cls, rng: Generator) -> "Shade":
        is_hard, is_dropped = rng.random() < 0.55, rng.random() < 0.35
        return cls(
            depth=rng.uniform(0.35, 0.85) if is_hard else rng.uniform(0.05, 0.45),
            softness=log_uniform(rng, 0.004, 0.025) if is_hard else log_uniform(rng, 0.02, 0.12),
            lean=rng.normal(0, 0.3 if is_dropped else rng.choice([0.7, 2])),
            length=rng.uniform(0.5, 0.9) if is_dropped else rng.choice([-1, 1]) * rng.uniform(0.08, 0.5),
            drop=(rng.normal(0, 0.3), rng.uniform(-0.05, 0.12)) if is_dropped else (0.0, 0.0),
            tint=rng.uniform(-0.03, 0.12),
            ambient=rng.uniform(0, 0.3) * (rng.random() < 0.6),
            wall=rng.normal(0, 0.7),
            wall_depth=rng.uniform(0.05, 0.35) * (not is_hard and rng.random() < 0.6),
            gloss=rng.uniform(0.06, 0.4) * (rng.random() < 0.35),
            pane=rng.choice([-1, 0, 0, 1]) * rng.uniform(0.3, 0.9),
        )


class Route(NamedTuple):
    """Of the middle of a figure. It is at `place` from the frame `arrives` to the frame `leaves`."""

    place: Array
    step: Array  # pixels a frame
    arrives: float
    leaves: float
    first_frame: int  # before which it is not in the scene
    sway: float  # pixels, while it stands
    growth: float  # of its size, for each pixel that it comes down


class Truth(NamedTuple):
    """Planes from 0 up."""

    objects: Array
    shadows: Array
    touched: Array  # by any figure or shadow, also one that has never moved and so is scenery


class Actor:
    def __init__(
        self, rng: Generator, figure: Figure, size: float, route: Route, is_low: bool, is_square: bool
    ) -> None:
        """Hardly any light gets under what `is_low`."""
        self._underside = rng.uniform(0.5, 0.9) * is_low
        self._figure, self._size, self._route = figure, size, route
        self.first_frame = route.first_frame
        self._mirror, self._tilt = rng.choice([-1, 1]), rng.normal(0, 0.08) * (not is_square)
        self._phase, self._tempo = rng.uniform(0, 7), rng.uniform(0.1, 0.6)
        self._haze = log_uniform(rng, 0.01, 0.08)  # of its reflection
        self._shutter = rng.uniform(0.2, 0.7) * (rng.random() < 0.4 and not is_square)

    def _warp(self, frame: int) -> tuple[Array, float, bool]:
        """From its picture to the frame; the phase of its gait; and whether it has ever moved."""
        route = self._route
        steps = min(frame - route.arrives, 0) + max(frame - route.leaves, 0)
        swing = np.sin(self._phase + self._tempo * frame)
        x, y = route.place + steps * route.step
        size = self._size * float(np.clip(np.exp(route.growth * (y - route.place[1])), 0.4, 1.8))
        scale, way = size / self._figure.side, steps * np.hypot(*route.step)
        shear = self._tilt + route.sway * swing / size
        warp = np.array(
            [
                [self._mirror * scale, -shear * scale, x - self._mirror * size / 2 + shear * size],
                [0, scale, y - size / 2],
            ]
        )
        has_moved = (
            route.first_frame > 0 or route.arrives > 0 or abs(way) > 1.5 or (route.sway > 1 and frame > 3)
        )
        return warp, self._phase + 7 * way / size + min(route.sway / 3, 1) * swing, bool(has_moved)

    def cast(self, frame: int, picture: Array, shade: Shade, truth: Truth) -> None:
        """Draw what it does to its surroundings."""
        if frame < self._route.first_frame:
            return
        warp, phase, has_moved = self._warp(frame)
        pose, size = self._figure.pose(phase), warp[1, 1] * self._figure.side
        middle = warp[0] @ [self._figure.side / 2, self._figure.side / 2, 1]
        feet, (right, down) = warp[1, 2] + size * 0.97, np.multiply(shade.drop, size)
        onto_ground = np.array(
            [[1, -shade.lean, shade.lean * feet + right], [0, shade.length, (1 - shade.length) * feet + down]]
        )
        for onto, depth, softness in (
            (onto_ground, shade.depth, shade.softness),
            (
                np.array([[1.3, 0, shade.wall * size - 0.3 * middle], [0, 1.1, -0.1 * feet]]),
                shade.wall_depth,
                0.08,
            ),
            (np.array([[1, 0, 0], [0, 0.7, 0.3 * feet + 0.08 * size]]), shade.ambient, 0.1),
            (
                np.array([[1, 0, right / 4], [0, 0.4, 0.6 * feet + 0.07 * size]]),
                self._underside * (shade.depth > 0),
                0.015,
            ),
        ):
            if depth and (
                placed := _placed(pose[..., 3], onto @ np.vstack([warp, [0, 0, 1]]), softness * size)
            ):
                window, cover = placed
                dark = np.maximum(cover * F(depth) - truth.shadows[window] * (softness < 0.03), 0)  # one sun
                picture[:, *window] *= 1 - dark * F([1 - shade.tint, 1, 1 + shade.tint / 2])[:, None, None]
                truth.touched[window] += dark
                truth.shadows[window] += dark * has_moved
        mirror = (
            [[1, 0, shade.pane * size], [0, 1, -0.1 * size]]
            if shade.pane
            else [[1, 0, 0], [0, -1.3, 2.3 * feet]]
        )
        if shade.gloss and (
            placed := _placed(pose, mirror @ np.vstack([warp, [0, 0, 1]]), self._haze * size)
        ):
            window, image = placed
            fading = np.exp(-np.abs(np.arange(SIDE, dtype=F)[window[0], None] - F(feet)) / F(1.2 * size))
            image *= F(shade.gloss) * fading
            picture[:, *window] += image[:3] - picture[:, *window] * image[3]
            truth.touched[window] += image[3]
            truth.shadows[window] += image[3] * has_moved

    def draw(self, frame: int, picture: Array, truth: Truth) -> None:
        if frame < self._route.first_frame:
            return
        warp, phase, has_moved = self._warp(frame)
        is_moving = not self._route.arrives <= frame <= self._route.leaves
        smear = np.minimum(np.abs(self._route.step) * self._shutter * is_moving, self._size / 6)
        if placed := _placed(self._figure.pose(phase), warp, 0, (int(smear[0]) | 1, int(smear[1]) | 1)):
            window, image = placed
            picture[:, *window] += image[:3] - picture[:, *window] * image[3]
            truth.touched[window] += image[3]
            truth.objects[window] += (has_moved * F(1 + HALO / self._size) - truth.objects[window]) * image[3]


def _placed(
    image: Array, warp: Array, softness: float, smear: tuple[int, int] = (1, 1)
) -> tuple[tuple[slice, slice], Array] | None:
    """The part of the frame that a warped picture reaches, and its planes there."""
    side, softness = len(image), min(softness, 14)
    corners, spill = warp @ [[0, side, 0, side], [0, 0, side, side], [1, 1, 1, 1]], 2 * softness + max(smear)
    left, top = np.maximum(corners.min(axis=1) - spill, 0).astype(int).tolist()
    right, bottom = np.minimum(corners.max(axis=1) + spill, SIDE).astype(int).tolist()
    if right <= left or bottom <= top:
        return None
    piece = cv2.warpAffine(image, warp - [[0, 0, left], [0, 0, top]], (right - left, bottom - top))
    if softness > 2:
        smear = (int(2.4 * softness) | 1,) * 2
        piece = cv2.blur(piece, smear)
    piece = cv2.blur(piece, smear) if max(smear) > 1 else piece
    piece = np.ascontiguousarray(piece.transpose(2, 0, 1)) if piece.ndim == 3 else piece
    return (slice(top, bottom), slice(left, right)), blurred(piece, softness) if softness <= 2 else piece
