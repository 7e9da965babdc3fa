"""A generated street, with the true mask of each frame."""

from dataclasses import dataclass

import cv2
import numpy as np

from ircur.core.arrays import Array

Colour = tuple[int, int, int]
F = np.float32
_SUBPIXEL = 4  # Corners are drawn with so many bits for the fraction of a pixel.
_CLOTHES: list[Colour] = [(50, 50, 190), (150, 90, 30), (40, 170, 220), (70, 120, 40), (130, 50, 120)]
_PAINTS: list[Colour] = [(160, 70, 30), (40, 40, 170), (225, 225, 220), (40, 150, 200)]


@dataclass(frozen=True)
class _Shape:
    corners: Array  # These are in units of the picture's height.
    colour: Colour


class DemoScene:
    """Walkers and cars with shadows, a swaying tree, sensor noise, and a cloud every 20 seconds.

    A frame depends only on the seed and its time, so any size and rate show the same scene.
    """

    def __init__(self, width: int = 640, height: int = 360, seed: int = 0, traffic: bool = True) -> None:
        self._size = (width, height)
        self._seed = seed
        self._traffic = traffic
        self._wide = width / height
        rng = np.random.default_rng(seed)
        self._street = self._build_street(rng)
        self._leaves = np.column_stack(
            [rng.normal((0.86 * self._wide, 0.2), (0.075, 0.06), (150, 2)), rng.random(150)]
        )
        self._grain = rng.normal(0, 2, (height + 32, width + 32, 3)).astype(F)

    def frame(self, seconds: float) -> tuple[Array, Array]:
        """The BGR picture, and its mask with 255 on walkers and cars."""
        width, height = self._size
        picture = self._street.copy()
        truth = np.zeros((height, width), np.uint8)
        for x, y, phase in self._leaves:
            sway = 0.012 * np.sin(5 * seconds + 9 * phase) + 0.006 * np.sin(1.7 * seconds)
            green = (int(25 + 30 * phase), int(75 + 70 * phase), int(35 + 45 * phase))
            self._fill(picture, _oval(x + sway, y + sway / 3, 0.02, 0.014), green)
        actors = self._actors(seconds) if self._traffic else []
        shade: Array = np.zeros_like(truth)
        for ground, shapes in actors:
            for shape in shapes:
                rise = ground - shape.corners[:, 1]
                self._fill(
                    shade,
                    np.column_stack([shape.corners[:, 0] + 0.6 * rise, ground + 0.22 * rise]),
                    (255, 0, 0),
                )
        shade = cv2.GaussianBlur(shade, (0, 0), height / 160)
        picture = cv2.multiply(picture, cv2.cvtColor(255 - shade // 3, cv2.COLOR_GRAY2BGR), scale=1 / 255)
        for _, shapes in actors:
            for shape in shapes:
                self._fill(picture, shape.corners, shape.colour)
                self._fill(truth, shape.corners, (255, 0, 0))
        cloud = np.clip(2 - abs(seconds % 20 - 11) / 2, 0, 1)
        top, left = np.random.default_rng([self._seed, round(seconds * 1000)]).integers(32, size=2)
        grain = self._grain[top : top + height, left : left + width]
        lit = cv2.addWeighted(picture, 1 - 0.25 * cloud, grain, 1, 0, dtype=cv2.CV_8U)
        return lit, cv2.threshold(truth, 127, 255, cv2.THRESH_BINARY)[1]

    def _fill(self, image: Array, corners: Array, colour: Colour) -> None:
        points = (corners * self._size[1] * 2**_SUBPIXEL).round().astype(np.int32)
        cv2.fillPoly(image, [points], colour, cv2.LINE_AA, _SUBPIXEL)

    def _build_street(self, rng: np.random.Generator) -> Array:
        street = np.zeros((*self._size[::-1], 3), np.uint8)
        wide = self._wide
        bands = [
            (-0.1, (232, 205, 175)),
            (0.36, (70, 125, 95)),
            (0.46, (160, 170, 175)),
            (0.64, (112, 110, 108)),
        ]
        for top, colour in bands:
            self._fill(street, _box(-1, top, wide + 1, 1.1), colour)
        for left in np.arange(0.03, 0.7 * wide, 0.33):
            top = rng.uniform(0.04, 0.16)
            wall = rng.integers((85, 110, 150), (130, 160, 205))
            self._fill(street, _box(left, top, left + 0.3, 0.43), (int(wall[0]), int(wall[1]), int(wall[2])))
            for x in left + np.array([0.03, 0.125, 0.22]):
                for y in np.arange(top + 0.03, 0.36, 0.09):
                    self._fill(street, _box(x, y, x + 0.05, y + 0.055), (95, 75, 60))
        for x in np.arange(0, wide, 0.12):
            self._fill(street, _box(x, 0.46, x + 0.002, 0.63), (135, 143, 148))
        for x in np.arange(0.05, wide, 0.3):
            self._fill(street, _box(x, 0.81, x + 0.15, 0.822), (215, 220, 220))
        self._fill(street, _box(-1, 0.63, wide + 1, 0.645), (195, 200, 200))
        self._fill(street, _box(0.85 * wide, 0.2, 0.85 * wide + 0.03, 0.46), (45, 65, 90))
        texture = np.ones(self._size[::-1], F)
        for rows, depth in (9, 0.03), (45, 0.025), (180, 0.035):
            coarse = rng.normal(0, depth, (rows, max(1, round(rows * wide)))).astype(F)
            texture += cv2.resize(coarse, self._size, interpolation=cv2.INTER_CUBIC)
        return np.asarray((street * texture[..., None]).clip(0, 255), np.uint8)

    def _actors(self, seconds: float) -> list[tuple[float, list[_Shape]]]:
        """From back to front, each with the height at which it stands."""
        actors = []
        lanes = [(0.52, 0.16, 1.5), (0.61, -0.22, 3.0), (0.78, -0.6, 2.0), (0.97, 0.75, 5.0)]
        for lane, (ground, speed, first) in enumerate(lanes):
            span = self._wide + 0.8
            turn, into = divmod(seconds - first - self._seed % 3 * 0.4, span / abs(speed) + 3)
            x = -0.4 + speed * into if speed > 0 else self._wide + 0.4 + speed * into
            if turn >= 0 and -0.4 < x < self._wide + 0.4:
                choice = int(turn) + 2 * lane + self._seed
                if lane < 2:
                    actors.append((ground, _walker(x, ground, 7 * seconds, _CLOTHES[choice % len(_CLOTHES)])))
                else:
                    actors.append(
                        (ground, _car(x, ground, np.sign(speed), _PAINTS[(choice - lane) % len(_PAINTS)]))
                    )
        return actors


def _box(left: float, top: float, right: float, bottom: float) -> Array:
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def _oval(x: float, y: float, across: float, down: float) -> Array:
    return np.asarray(_CIRCLE * (across, down) + (x, y))


_CIRCLE = np.array(
    [(np.cos(angle), np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 16, endpoint=False)]
)


def _walker(x: float, ground: float, phase: float, coat: Colour) -> list[_Shape]:
    shapes = []
    stride = 0.03 * np.sin(phase)
    for foot in (x + stride, x - stride):
        leg = [
            (x - 0.016, ground - 0.11),
            (x + 0.016, ground - 0.11),
            (foot + 0.011, ground),
            (foot - 0.011, ground),
        ]
        shapes.append(_Shape(np.array(leg), (70, 45, 35)))
    shapes.append(_Shape(_oval(x, ground - 0.14, 0.028, 0.055), coat))
    return [*shapes, _Shape(_oval(x, ground - 0.208, 0.017, 0.02), (85, 115, 175))]


def _car(x: float, ground: float, heading: float, paint: Colour) -> list[_Shape]:
    body = [(-22, 3), (-22, 10), (-16, 11), (-11, 17), (6, 17), (12, 11), (21, 9), (22, 3)]
    glass = [(-13, 11), (-10, 15.5), (5, 15.5), (9.5, 11)]
    parts = [
        _Shape(np.array(outline) * (0.01 * heading, -0.01) + (x, ground), colour)
        for outline, colour in ((body, paint), (glass, (60, 45, 35)))
    ]
    return parts + [
        _Shape(_oval(x + axle, ground - 0.032, 0.034, 0.034), (28, 28, 28)) for axle in (-0.13, 0.13)
    ]
