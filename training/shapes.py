"""The shapes of objects. Each stands in a square, and draws its parts by their numbers.

Places and lengths are fractions of the square's side, from its top left corner.
"""

import itertools
from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import SUBPIXEL_BITS, chance, polygon, sometimes

# Each part of a shape gets a paint of its own. Part 0 is the empty space around it.
BODY = 1
TRIM = 2  # These are trousers, a grille, or an animal's head and far legs.
SKIN = 3
DARK_TOP = 4  # This is hair, or a vehicle's windows.
DARK_BOTTOM = 5  # These are shoes or tyres.
DETAIL = 6  # This is a bag, a tie, a hub or a headlamp.
PARTS = 7  # This counts them, with part 0.

Point = tuple[float, float]


class Canvas:
    """A square of side × side bytes, in `parts`, which says what part each pixel shows."""

    def __init__(self, side: int) -> None:
        self.parts = np.zeros((side, side), np.uint8)
        self._scale = side * 2**SUBPIXEL_BITS

    def _fixed_point(self, points: object) -> Array:
        return (np.array(points) * self._scale).astype(np.int32)

    def oval(self, part: int, centre: Point, radii: Point, degrees: float = 0) -> None:
        middle, axes = self._fixed_point([centre, radii]).tolist()
        cv2.ellipse(
            self.parts,
            middle,
            axes,
            degrees,
            startAngle=0,
            endAngle=360,
            color=part,
            thickness=cv2.FILLED,
            shift=SUBPIXEL_BITS,
        )

    def limb(self, part: int, joints: list[Point], width: float) -> None:
        thickness = max(1, round(width * len(self.parts)))
        line = self._fixed_point(joints)
        cv2.polylines(
            self.parts, [line], isClosed=False, color=part, thickness=thickness, shift=SUBPIXEL_BITS
        )

    def patch(self, part: int, *corners: Point) -> None:
        cv2.fillPoly(self.parts, [self._fixed_point(corners)], color=part, shift=SUBPIXEL_BITS)

    def box(self, part: int, left: float, top: float, right: float, bottom: float) -> None:
        self.patch(part, (left, top), (right, top), (right, bottom), (left, bottom))


# A shape draws itself on a canvas, at a phase of its gait in radians.
Shape = Callable[[Canvas, float], None]


def person(rng: Generator) -> Shape:
    girth = rng.uniform(0.085, 0.15)
    stride = rng.uniform(0.03, 0.2)
    hem = rng.choice([0.52, 0.55, 0.72])
    sleeves = int(rng.choice([BODY, BODY, SKIN]))
    legs = int(rng.choice([TRIM, TRIM, TRIM, BODY, SKIN]))
    # For each hand, this says how far it is held out and up.
    reach = rng.normal(0, 0.08, (2, 2))
    has_a_bag = chance(rng, 0.3)
    bag_side = rng.choice([-1, 1])
    lean = rng.normal(0, 0.025)

    def draw_leg(canvas: Canvas, side: int, phase: float) -> None:
        step = side * stride * np.sin(phase)
        hip = 0.5 + side * girth * 0.45
        canvas.limb(legs, [(hip, 0.52), (hip + step * 0.7, 0.73), (hip + step, 0.94)], width=girth * 0.75)
        canvas.oval(DARK_BOTTOM, centre=(hip + step + 0.015, 0.965), radii=(0.055, 0.025))

    def draw_torso(canvas: Canvas) -> None:
        left = 0.5 - girth
        right = 0.5 + girth
        canvas.patch(BODY, (left + lean, 0.2), (right + lean, 0.2), (right, hem), (left, hem))
        canvas.oval(BODY, centre=(0.5 + lean, 0.24), radii=(girth * 1.1, 0.08))
        canvas.box(DETAIL, left=0.48, top=0.25, right=0.5 + girth * 0.4, bottom=0.25 + abs(reach[0, 0]) * 2)

    def draw_arm(canvas: Canvas, side: int, phase: float, out: float, up: float) -> None:
        shoulder = 0.5 + side * girth + lean
        swing = side * stride * np.sin(phase) * 0.6
        hand = (shoulder + out - swing, 0.52 - abs(up) * 1.5)
        canvas.limb(sleeves, [(shoulder, 0.22), (shoulder + side * 0.025, 0.37), hand], width=0.06)
        canvas.oval(SKIN, centre=hand, radii=(0.025, 0.03))

    def draw(canvas: Canvas, phase: float) -> None:
        for side in (-1, 1):
            draw_leg(canvas, side, phase)
        draw_torso(canvas)
        for side, (out, up) in zip((-1, 1), reach, strict=True):
            draw_arm(canvas, side, phase, out, up)
        if has_a_bag:
            bag = (0.5 + bag_side * girth * 1.3, 0.35 + abs(reach[1, 1]) * 2)
            canvas.oval(DETAIL, centre=bag, radii=(0.07, 0.1))
        canvas.oval(DARK_TOP, centre=(0.5 + 1.5 * lean, 0.08), radii=(0.058, 0.07))
        canvas.oval(SKIN, centre=(0.5 + 2 * lean, 0.115), radii=(0.045, 0.06))

    return draw


def vehicle(rng: Generator) -> Shape:
    """A car from the side, or from the front and above."""
    is_from_side = chance(rng, 0.5)
    height = rng.uniform(0.3, 0.5)
    cabin_front = rng.uniform(0.03, 0.3)
    cabin_back = rng.uniform(0.7, 0.97)
    top = rng.uniform(0.05, 0.4)

    def draw_from_side(canvas: Canvas, _: float) -> None:
        roof = 0.97 - height
        waist = 0.97 - 0.6 * height
        canvas.patch(
            BODY,
            (0.02, 0.92),
            (0.02, waist),
            (cabin_front, waist),
            (cabin_front + 0.1, roof),
            (cabin_back - 0.08, roof),
            (cabin_back, waist),
            (0.98, waist + 0.03),
            (0.98, 0.92),
        )
        canvas.patch(
            DARK_TOP,
            (cabin_front + 0.03, waist),
            (cabin_front + 0.11, roof + 0.025),
            (cabin_back - 0.1, roof + 0.025),
            (cabin_back - 0.04, waist),
        )
        canvas.box(BODY, left=0.49, top=roof, right=0.51, bottom=waist)
        for axle in (0.2, 0.8):
            canvas.oval(DARK_BOTTOM, centre=(axle, 0.91), radii=(0.08, 0.08))
            canvas.oval(DETAIL, centre=(axle, 0.91), radii=(0.035, 0.035))

    def draw_from_front(canvas: Canvas, _: float) -> None:
        screen, bonnet, grille, bumper, road = top + (1 - top) * np.array([0.22, 0.45, 0.7, 0.88, 0.99])
        for tyre in (0.13, 0.75):
            canvas.box(DARK_BOTTOM, left=tyre, top=grille, right=tyre + 0.12, bottom=road - 0.03)
        canvas.patch(
            BODY, (0.25, top), (0.75, top), (0.9, bonnet), (0.9, bumper), (0.1, bumper), (0.1, bonnet)
        )
        canvas.patch(DARK_TOP, (0.25, screen), (0.75, screen), (0.82, bonnet), (0.18, bonnet))
        canvas.box(TRIM, left=0.33, top=grille, right=0.67, bottom=grille + 0.07)
        for headlamp in (0.2, 0.8):
            canvas.oval(DETAIL, centre=(headlamp, grille + 0.02), radii=(0.07, 0.035))

    return draw_from_side if is_from_side else draw_from_front


def animal(rng: Generator) -> Shape:
    """An animal on four legs, from the side."""
    back = rng.uniform(0.5, 0.75)
    girth = rng.uniform(0.1, 0.16)
    resting_head = rng.uniform(0.3, 0.9)

    def draw(canvas: Canvas, phase: float) -> None:
        for leg, (part, hip) in enumerate([(BODY, 0.22), (TRIM, 0.28), (BODY, 0.58), (TRIM, 0.64)]):
            foot = hip + 0.07 * np.sin(phase + 2 * leg)
            canvas.limb(part, [(hip, back), (foot, 0.97)], width=0.04)
        head = min(resting_head + 0.06 * np.sin(phase), 0.93)
        canvas.oval(BODY, centre=(0.43, back), radii=(0.3, girth))
        canvas.limb(BODY, [(0.65, back), (0.83, head)], width=0.1)
        canvas.oval(TRIM, centre=(0.87, head), radii=(0.09, 0.05), degrees=30)

    return draw


def bird(rng: Generator) -> Shape:
    """A bird in flight, from the front or from below."""
    girth = rng.uniform(0.08, 0.16)

    def draw(canvas: Canvas, phase: float) -> None:
        beat = 0.3 * np.sin(3 * phase)
        for side in (-1, 1):
            wing = [(0.5, 0.5), (0.5 + side * 0.22, 0.45 + beat / 2), (0.5 + side * 0.43, 0.5 + beat)]
            canvas.limb(TRIM, wing, width=girth)
        canvas.oval(BODY, centre=(0.5, 0.53), radii=(girth, 1.3 * girth))

    return draw


def _lying_or_upright(rng: Generator, long: float, short: float) -> Point:
    """The two lengths as a width and a height, in either order."""
    is_upright = rng.choice([False, True])
    return (short, long) if is_upright else (long, short)


def thing(rng: Generator) -> Shape:
    """Anything else: a box, a ball, a boat, a branch that has fallen."""
    choice = rng.random()
    half_width, half_height = _lying_or_upright(rng, long=0.48, short=rng.uniform(0.12, 0.48))
    # A polygon has whole coordinates, so these are made in thousandths of the side.
    outline = polygon(rng, x=500, y=550, radius=440).clip(10, 990) / 1000
    marks = []
    for _ in range(rng.choice([0, 0, 2, 6])):
        x, y = rng.uniform(100, 900, 2)
        marks.append(polygon(rng, x, y, radius=rng.uniform(80, 400)) / 1000)

    def draw(canvas: Canvas, _: float) -> None:
        if choice < 0.35:
            canvas.box(
                BODY, left=0.5 - half_width, top=0.99 - 2 * half_height, right=0.5 + half_width, bottom=0.99
            )
        elif choice < 0.7:
            canvas.oval(BODY, centre=(0.5, 0.99 - half_height), radii=(half_width, half_height))
        else:
            canvas.patch(BODY, *outline)
        is_outside = canvas.parts == 0
        for part, mark in zip(itertools.cycle(range(TRIM, PARTS)), marks):
            canvas.patch(part, *mark)
        canvas.parts[is_outside] = 0

    return draw


def block(rng: Generator) -> Shape:
    """Something all of one colour: a parcel, a wall of a lorry, or what someone draws to try the product."""
    half_width, half_height = _lying_or_upright(rng, long=0.5, short=rng.uniform(0.1, 0.5))
    is_round = chance(rng, 0.2)

    def draw(canvas: Canvas, _: float) -> None:
        if is_round:
            canvas.oval(BODY, centre=(0.5, 0.5), radii=(0.5, 0.5))
        else:
            canvas.box(BODY, left=0.5 - half_width, top=1 - 2 * half_height, right=0.5 + half_width, bottom=1)

    return draw


def speck(rng: Generator) -> Shape:
    """Something too far away to have a shape, though its upper part may have another colour."""
    half_height = rng.uniform(0.3, 0.5)
    upper_share = sometimes(rng, rng.uniform(0.3, 0.6), probability=0.4)

    def draw(canvas: Canvas, _: float) -> None:
        canvas.oval(BODY, centre=(0.5, 0.5), radii=(0.5, half_height))
        upper = canvas.parts[: int(upper_share * len(canvas.parts))]
        upper[upper == BODY] = DETAIL

    return draw


def distant_walker(rng: Generator) -> Shape:
    """Someone of whom no more shows than a coat above trousers."""
    half_width = rng.uniform(0.14, 0.28)
    waist = rng.uniform(0.4, 0.65)

    def draw(canvas: Canvas, _: float) -> None:
        canvas.box(BODY, left=0.5 - half_width, top=0, right=0.5 + half_width, bottom=waist)
        canvas.box(TRIM, left=0.5 - half_width, top=waist, right=0.5 + half_width, bottom=1)

    return draw
