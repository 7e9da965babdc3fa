"""What objects look like. Each kind draws its parts, by number, standing in a square."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import F, colour, field, log_uniform, photograph, polygon

POSES = 8
PARTS = 7  # with 0 for none
Shape = Callable[["Canvas", float], None]  # draws a phase of its gait, in radians


class Canvas:
    """Places are fractions of its side."""

    def __init__(self, side: int) -> None:
        self.parts, self._scale = np.zeros((side, side), np.uint8), 16 * side

    def _points(self, points: object) -> list[list[int]]:
        return (np.array(points) * self._scale).astype(np.int32).tolist()

    def oval(self, part: int, x: float, y: float, across: float, down: float, angle: float = 0) -> None:
        cv2.ellipse(self.parts, *self._points([(x, y), (across, down)]), angle, 0, 360, part, -1, shift=4)

    def limb(self, part: int, width: float, *joints: tuple[float, float]) -> None:
        thickness = max(1, round(width * len(self.parts)))
        cv2.polylines(self.parts, [np.array(self._points(joints))], False, part, thickness, shift=4)

    def patch(self, part: int, *corners: object) -> None:
        cv2.fillPoly(self.parts, [np.array(self._points(corners))], part, shift=4)

    def box(self, part: int, left: float, top: float, right: float, bottom: float) -> None:
        self.patch(part, (left, top), (right, top), (right, bottom), (left, bottom))


def person(rng: Generator) -> Shape:
    girth, stride, hem = rng.uniform(0.085, 0.15), rng.uniform(0.03, 0.2), rng.choice([0.52, 0.55, 0.72])
    sleeves, legs, reach = rng.choice([1, 1, 3]), rng.choice([2, 2, 2, 1, 3]), rng.normal(0, 0.08, (2, 2))
    bag, lean = (rng.random() < 0.3) * rng.choice([-1, 1]), rng.normal(0, 0.025)

    def draw(canvas: Canvas, phase: float) -> None:
        for side in (-1, 1):
            step, hip = side * stride * np.sin(phase), 0.5 + side * girth * 0.45
            canvas.limb(int(legs), girth * 0.75, (hip, 0.52), (hip + step * 0.7, 0.73), (hip + step, 0.94))
            canvas.oval(5, hip + step + 0.015, 0.965, 0.055, 0.025)
        canvas.patch(
            1, (0.5 - girth + lean, 0.2), (0.5 + girth + lean, 0.2), (0.5 + girth, hem), (0.5 - girth, hem)
        )
        canvas.oval(1, 0.5 + lean, 0.24, girth * 1.1, 0.08)
        canvas.box(6, 0.48, 0.25, 0.5 + girth * 0.4, 0.25 + abs(reach[0, 0]) * 2)
        for side, (out, up) in zip((-1, 1), reach, strict=True):
            shoulder = 0.5 + side * girth + lean
            hand = shoulder + out - side * stride * np.sin(phase) * 0.6, 0.52 - abs(up) * 1.5
            canvas.limb(int(sleeves), 0.06, (shoulder, 0.22), (shoulder + side * 0.025, 0.37), hand)
            canvas.oval(3, *hand, 0.025, 0.03)
        if bag:
            canvas.oval(6, 0.5 + bag * girth * 1.3, 0.35 + abs(reach[1, 1]) * 2, 0.07, 0.1)
        canvas.oval(4, 0.5 + 1.5 * lean, 0.08, 0.058, 0.07)
        canvas.oval(3, 0.5 + 2 * lean, 0.115, 0.045, 0.06)

    return draw


def vehicle(rng: Generator) -> Shape:
    """From the side, or from the front and above."""
    from_side, height = rng.random() < 0.5, rng.uniform(0.3, 0.5)
    front, back, top = rng.uniform(0.03, 0.3), rng.uniform(0.7, 0.97), rng.uniform(0.05, 0.4)

    def draw(canvas: Canvas, _: float) -> None:
        if from_side:
            roof, waist = 0.97 - height, 0.97 - 0.6 * height
            canvas.patch(
                1,
                (0.02, 0.92),
                (0.02, waist),
                (front, waist),
                (front + 0.1, roof),
                (back - 0.08, roof),
                (back, waist),
                (0.98, waist + 0.03),
                (0.98, 0.92),
            )
            canvas.patch(
                4,
                (front + 0.03, waist),
                (front + 0.11, roof + 0.025),
                (back - 0.1, roof + 0.025),
                (back - 0.04, waist),
            )
            canvas.box(1, 0.49, roof, 0.51, waist)
            for x in (0.2, 0.8):
                canvas.oval(5, x, 0.91, 0.08, 0.08)
                canvas.oval(6, x, 0.91, 0.035, 0.035)
            return
        rows = top + (1 - top) * np.array([0, 0.22, 0.45, 0.7, 0.88, 0.99])
        for x in (0.13, 0.75):
            canvas.box(5, x, rows[3], x + 0.12, rows[5] - 0.03)
        canvas.patch(
            1, (0.25, top), (0.75, top), (0.9, rows[2]), (0.9, rows[4]), (0.1, rows[4]), (0.1, rows[2])
        )
        canvas.patch(4, (0.25, rows[1]), (0.75, rows[1]), (0.82, rows[2]), (0.18, rows[2]))
        canvas.box(2, 0.33, rows[3], 0.67, rows[3] + 0.07)
        for x in (0.2, 0.8):
            canvas.oval(6, x, rows[3] + 0.02, 0.07, 0.035)

    return draw


def animal(rng: Generator) -> Shape:
    back, girth, head = rng.uniform(0.5, 0.75), rng.uniform(0.1, 0.16), rng.uniform(0.3, 0.9)

    def draw(canvas: Canvas, phase: float) -> None:
        for k, x in enumerate((0.22, 0.28, 0.58, 0.64)):
            canvas.limb(1 + k % 2, 0.04, (x, back), (x + 0.07 * np.sin(phase + 2 * k), 0.97))
        nod = min(head + 0.06 * np.sin(phase), 0.93)
        canvas.oval(1, 0.43, back, 0.3, girth)
        canvas.limb(1, 0.1, (0.65, back), (0.83, nod))
        canvas.oval(2, 0.87, nod, 0.09, 0.05, 30)

    return draw


def thing(rng: Generator) -> Shape:
    """Anything else: a box, a ball, a boat, a branch that has fallen."""
    kind, across, down = rng.random(), *np.sort([0.48, rng.uniform(0.12, 0.48)])[:: rng.choice([-1, 1])]
    outline = polygon(rng, 500, 550, 440).clip(10, 990) / 1000
    marks = [
        polygon(rng, *rng.uniform(100, 900, 2), rng.uniform(80, 400)) / 1000
        for _ in range(rng.choice([0, 0, 2, 6]))
    ]

    def draw(canvas: Canvas, _: float) -> None:
        if kind < 0.35:
            canvas.box(1, 0.5 - across, 0.99 - 2 * down, 0.5 + across, 0.99)
        elif kind < 0.7:
            canvas.oval(1, 0.5, 0.99 - down, across, down)
        else:
            canvas.patch(1, *outline)
        inside = canvas.parts > 0
        for k, mark in enumerate(marks):
            canvas.patch(2 + k % 5, *mark)
        canvas.parts *= inside

    return draw


def block(rng: Generator) -> Shape:
    """All of one colour: a parcel, a wall of a lorry, or what someone draws to try the product."""
    across, down = np.sort([0.5, rng.uniform(0.1, 0.5)])[:: rng.choice([-1, 1])]
    if rng.random() < 0.2:
        return lambda canvas, _: canvas.oval(1, 0.5, 0.5, 0.5, 0.5)
    return lambda canvas, _: canvas.box(1, 0.5 - across, 1 - 2 * down, 0.5 + across, 1)


def speck(rng: Generator) -> Shape:
    """Too far away to have a shape, though its upper part may have another colour."""
    down, split = rng.uniform(0.3, 0.5), rng.uniform(0.3, 0.6) * (rng.random() < 0.4)

    def draw(canvas: Canvas, _: float) -> None:
        canvas.oval(1, 0.5, 0.5, 0.5, down)
        canvas.parts[: int(split * len(canvas.parts))] *= 6

    return draw


class Figure:
    """A shape in its colours. `like` is a colour from which it hardly stands out, by `contrast` levels."""

    def __init__(
        self,
        rng: Generator,
        kind: Callable[[Generator], Shape],
        size: float,
        like: Array | None,
        contrast: float,
    ) -> None:
        self.side, self._drawn = int(np.clip(size, 4, 256)), int(np.clip(size, 48, 256))
        self._shape, self._poses = kind(rng), dict[int, Array]()
        self.has_a_gait = kind in (person, animal)
        saturation, side = log_uniform(rng, 5, 75), self._drawn
        paints = np.array(
            [colour(rng, saturation) * rng.choice([0.25, 0.6, 1, 1, 1]) for _ in range(PARTS)], F
        )
        paints[3] = F([0.62, 0.74, 1]) * rng.uniform(60, 220) if kind is person else paints[3]
        paints[4:6] *= rng.uniform(0.1, 0.6, (2, 1)).astype(F)
        paints[2] = paints[1] * rng.uniform(0.7, 1.2) if kind is animal or rng.random() < 0.2 else paints[2]
        paints[1] = (
            rng.permutation([rng.uniform(90, 230), rng.uniform(10, 120), 30])
            if rng.random() < 0.15
            else paints[1]
        )
        if rng.random() < (0.35 if kind is block else 0.08):  # as bright as the camera can show, or as dark
            paints[1] = rng.choice([0, 235, 255, 280]) + rng.uniform(0, 20)
        relief = float(kind is not block and (kind is not thing or rng.random() < 0.7))
        if like is not None:
            steps = rng.choice([-1, 1]) * contrast * rng.normal(1, rng.uniform(0, 0.7), (PARTS, 1))
            steps[6] *= rng.choice([-1, 1])
            paints, relief = (like + steps + rng.normal(0, contrast / 10, (PARTS, 3))).astype(F), relief * 0.5
        self._paints = paints.clip(2, 280)
        folds = field(rng, side / log_uniform(rng, 3, 8), side) * log_uniform(rng, 0.03, 0.22)
        folds += field(rng, max(1.5, side / log_uniform(rng, 10, 60)), side, 0.5) * log_uniform(
            rng, 0.01, 0.18
        )
        self._shading = np.exp(folds * F(relief))[..., None]
        if like is None and relief and rng.random() < 0.2:
            self._shading = self._shading * (0.4 + photograph(rng, side).transpose(1, 2, 0) / 200)

    def pose(self, phase: float) -> Array:
        """Rows of blue, green and red, each times the fourth channel, which is its cover."""
        index = int(phase / (2 * np.pi) * POSES) % POSES * self.has_a_gait
        if index not in self._poses:
            canvas = Canvas(self._drawn)
            self._shape(canvas, 2 * np.pi * index / POSES)
            cover = (canvas.parts > 0).astype(F)[..., None]
            image = np.dstack([self._paints.take(canvas.parts, axis=0) * self._shading * cover, cover])
            self._poses[index] = cv2.resize(image, (self.side,) * 2, interpolation=cv2.INTER_AREA)
        return self._poses[index]
