"""Seeded scenes with known masks, and the disturbances that other subtractors are reported to fail on.

A disturbance takes a float picture and its time, and works on real video as well as on generated scenes.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

import ircur
from ircur.adapters.demo_scene import DemoScene

# A mask with a smaller share of foreground is empty to a user, and leaves room for other weights.
# It is a fortieth of the usual walker.
SPECKS = 0.0005
WIDTH, HEIGHT = 320, 240


@cache
def street(seed=0):
    return DemoScene(WIDTH, HEIGHT, seed, traffic=False).frame(0)[0].astype(np.float32)


@cache
def _grain(shape):
    return np.random.default_rng(1).standard_normal((shape[0] + 64, shape[1] + 64, 3), np.float32)


def grain(shape, rng):
    top, left = rng.integers(64, size=2)
    return _grain(shape)[top : top + shape[0], left : left + shape[1]]


def block(path, size=(30, 50), colour=(40, 50, 190)):
    """A plain object whose top left corner is at path(t), or absent where that is None."""

    def draw(picture, truth, t):
        if (corner := path(t)) is not None:
            x, y = round(corner[0]), round(corner[1])
            place = np.s_[max(y, 0) : max(y + size[1], 0), max(x, 0) : max(x + size[0], 0)]
            picture[place], truth[place] = colour, 255

    return draw


def crossing(start=2.0, speed=50, y=150, **looks):
    return block(lambda t: (5 + speed * (t - start), y) if t >= start else None, **looks)


def speck(diameter, contrast, start=3.0, speed=45):
    """A plain disc, so many levels from the mean of what it covers."""

    def draw(picture, truth, t):
        if t >= start:
            x, y = 40 + speed * (t - start), 0.55 * len(picture) + 0.3 * speed * (t - start)
            cv2.circle(truth, (round(16 * x), round(16 * y)), 8 * (diameter - 1), 255, -1, shift=4)
            ground = picture[truth > 0].mean(axis=0)
            picture[truth > 0] = ground + np.copysign(contrast, 128 - ground.mean())

    return draw


def precipitation(kind):
    """Rain, snow or insects, each of which shows for two frames."""

    def draw(picture, _, t):
        rng, count = np.random.default_rng(round(t * 25) // 2), {"rain": 40, "snow": 25, "insects": 2}[kind]
        for x, y in rng.integers(picture.shape[1::-1], size=(count, 2)).tolist():
            if kind == "rain":
                cv2.line(picture, (x, y), (x + 3, y + 18), (235, 235, 235))
            else:
                cv2.circle(picture, (x, y), 2 if kind == "snow" else 6, (250, 250, 250), -1)

    return draw


def footage(seconds, *actors, scenery=None, disturb=None, fps=25, noise=2.0, seed=0):
    """Yields each frame's time, picture and true mask."""
    rng = np.random.default_rng(seed)
    for index in range(round(seconds * fps)):
        t = index / fps
        picture = (street() if scenery is None else scenery(t)).copy()
        truth = np.zeros(picture.shape[:2], np.uint8)
        for actor in actors:
            actor(picture, truth, t)
        if disturb:
            picture = disturb(picture, t)
        picture = picture + grain(picture.shape, rng) * noise
        yield t, (picture + 0.5).clip(0, 255).astype(np.uint8), truth


@dataclass
class Run:
    times: np.ndarray
    results: list
    truths: list

    def between(self, start, stop=np.inf):
        chosen = np.flatnonzero((self.times >= start) & (self.times < stop))
        assert len(chosen)
        return Run(self.times[chosen], [self.results[i] for i in chosen], [self.truths[i] for i in chosen])

    @property
    def masks(self):
        return np.array([result.mask for result in self.results])

    @property
    def f_measure(self):
        return overlap(self.masks, np.array(self.truths))

    @property
    def most_foreground(self):
        return max(result.foreground_fraction for result in self.results)

    @property
    def states(self):
        return {result.state for result in self.results}


def overlap(masks, others):
    """The F-measure."""
    found, wanted = masks == 255, others == 255
    return 2 * np.count_nonzero(found & wanted) / (np.count_nonzero(found) + np.count_nonzero(wanted))


def watch(frames, **settings):
    subtractor = ircur.Subtractor(**settings)
    times, results, truths = zip(
        *((t, subtractor.process(frame, t), truth) for t, frame, truth in frames), strict=True
    )
    return Run(np.array(times), list(results), list(truths))


def _dusk_noise(picture, t):
    return picture + grain(picture.shape, np.random.default_rng(round(t * 1000))) * (12 if t >= 3 else 0)


def _jpeg(quality):
    def disturb(picture, t):
        noisy = (picture + 2 * grain(picture.shape, np.random.default_rng(round(t * 1000)))).clip(0, 255)
        _, data = cv2.imencode(".jpg", noisy.astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, quality(t)])
        return cv2.imdecode(data, cv2.IMREAD_COLOR).astype(np.float32)

    return disturb


def _rolling_bands(picture, t):
    rows = np.linspace(0, 1, len(picture), dtype=np.float32)[:, None, None]
    return picture * (1 + 0.1 * np.sin(2 * np.pi * (4 * rows + 1.3 * t)))


def shifted(picture, dx, dy):
    warp = np.array([[1, 0, dx], [0, 1, dy]], float)
    return cv2.warpAffine(picture, warp, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)


HARMLESS = {
    "sensor noise": lambda picture, t: (
        picture + 6 * grain(picture.shape, np.random.default_rng(round(t * 1000)))
    ),
    "gain rises at dusk": _dusk_noise,
    "compression": _jpeg(lambda t: 25),
    "key frames": _jpeg(lambda t: 85 - round(60 * (t % 1))),
    "mains flicker": lambda picture, t: picture * (1 + 0.12 * np.sin(2 * np.pi * 9.7 * t)),
    "rolling flicker": _rolling_bands,
    "exposure step up": lambda picture, t: picture * (1.45 if t >= 3 else 1),
    "exposure step down": lambda picture, t: picture * (0.55 if t >= 3 else 1),
    "exposure ramp": lambda picture, t: picture * (1 - 0.09 * min(t, 7)),
    "exposure hunting": lambda picture, t: picture * (1 + 0.25 * np.sin(5 * t) * (t >= 2)),
    "white balance": lambda picture, t: picture * np.float32([1 + 0.04 * min(t, 7), 1, 1 - 0.04 * min(t, 7)]),
}


def _lamp(picture):
    height, width = picture.shape[:2]
    y, x = np.mgrid[:height, :width].astype(np.float32)
    return (
        picture * (0.12 + 0.5 * np.exp(-((x / width - 0.2) ** 2 + (y / height - 0.3) ** 2) / 0.08))[..., None]
    )


def _infrared(picture):
    return np.repeat(
        255 * ((picture @ np.float32([0.1, 0.5, 0.4])) / 255)[..., None].clip(0) ** 0.8, 3, axis=2
    )


SCENE_CHANGES = {
    "lights dimmed": lambda picture: picture * 0.3,
    "one lamp left": _lamp,
    "infrared": _infrared,
    "camera nudged": lambda picture: shifted(picture, 7, 4),
    "camera turned": lambda picture: shifted(picture, 60, 25),
    "another view": lambda picture: picture[::-1, ::-1].copy(),
}


PARCEL = 200, 184, 20, 16  # This is the box in which `courier` leaves its parcel.


def route(*stops, y=150, **looks):
    """A block whose left edge goes from each (time, x) to the next."""
    times, places = zip(*stops, strict=True)
    return block(lambda t: (np.interp(t, times, places), y), **looks)


def parcel(since=-np.inf, until=np.inf):
    return block(lambda t: PARCEL[:2] if since <= t < until else None, PARCEL[2:], (150, 200, 30))


def courier(comes=2.0, fetches=np.inf):
    """Someone puts a parcel down 3 s after they come, and leaves. Another picks it up 3 s after `fetches`."""

    def draw(picture, truth, t):
        start = comes if t < fetches else fetches
        x = np.interp(t - start, [0, 2.5, 3.5, 6], [-45, 182, 182, -45])
        parcel(comes + 3, fetches + 3)(picture, truth, t)
        if not comes + 3 <= t < fetches + 3:
            block(lambda _: (x + 18, 170), PARCEL[2:], (150, 200, 30))(picture, truth, t)
        block(lambda _: (x, 140), size=(20, 60))(picture, truth, t)

    return draw
