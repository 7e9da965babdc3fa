"""A camera that pans and zooms as real ones do, and what people do to a fixed one."""

from functools import cache

import cv2
import numpy as np

from ircur.adapters.demo_scene import DemoScene
from support.scenes import HEIGHT, WIDTH, footage, grain, shifted
from support.videos import write_video


@cache
def wide_street():
    """Three streets in a row, the middle one mirrored, at twice the size. A view is a sixth of it wide."""
    parts = [DemoScene(2 * WIDTH, 2 * HEIGHT, seed, traffic=False).frame(0)[0] for seed in (1, 2, 3)]
    street = np.hstack([parts[0], parts[1][:, ::-1], parts[2]]).astype(np.float32)
    rng = np.random.default_rng(0)
    for x, y in rng.integers((0, 200), street.shape[1::-1], (60, 2)).tolist():  # parked things
        size = rng.integers(12, 60, 2).tolist()
        cv2.rectangle(street, (x, y, *size), rng.uniform(20, 230, 3).tolist(), -1)
    return cv2.GaussianBlur(street, (0, 0), 0.7)


@cache
def _lens(distortion):
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32) - np.float32([HEIGHT, WIDTH])[:, None, None] / 2
    stretch = 1 + distortion * (x * x + y * y) / (WIDTH / 2) ** 2
    return x * stretch, y * stretch


def panned(seconds, path, *actors, flaws=(), fps=15, scenery=wide_street):
    """`path` gives the view's middle in the scene and its scale. Yields as `footage` does.

    The `flaws` are of `blur`, `exposure`, `distortion`, `clock` and `border`.
    """
    rng, (across, down) = np.random.default_rng(0), _lens(0.05 * ("distortion" in flaws))

    def seen(image, t, flags=cv2.INTER_LINEAR):
        x, y, scale = map(np.float32, path(t))
        return cv2.remap(image, x + scale * across, y + scale * down, flags, None, cv2.BORDER_REFLECT)

    for index in range(round(seconds * fps)):
        t, scene = index / fps, scenery().copy() if actors else scenery()
        truth = np.zeros(scene.shape[:2], np.uint8)
        for actor in actors:
            actor(scene, truth, t)
        shutter = np.linspace(-0.25, 0.25, 3) / fps if "blur" in flaws else [0]
        picture = sum(seen(scene, t + each) for each in shutter) / len(shutter)
        if "exposure" in flaws:
            picture *= 1 + 0.25 * np.sin(path(t)[0] / 90)
        picture = (picture + 2 * grain(picture.shape, rng) + 0.5).clip(0, 255).astype(np.uint8)
        if "clock" in flaws:
            for colour, width in ((0, 0, 0), 4), ((255, 255, 255), 2):
                cv2.putText(picture, f"2026-05-01 22:00:{int(t):02}", (8, 22), 0, 0.55, colour, width)
        if "border" in flaws:
            picture[:, :7] = 4
        yield t, picture, seen(truth, t, cv2.INTER_NEAREST)


def sweep(t):
    """It rests for two seconds, and then goes to and fro."""
    return 700 + 250 * (1 - np.cos(max(t - 2, 0) / 1.5)), 270, 1


def zoom(t):
    return 900, 250, 1.3 - 0.35 * (1 - np.cos(max(t - 2, 0) / 1.2))


def _smooth(picture, colour, spread):
    bumps = np.random.default_rng(0).normal(0, spread, (5, 7, 1)).astype(np.float32)
    return cv2.resize(bumps, picture.shape[1::-1], interpolation=cv2.INTER_CUBIC)[..., None] + np.float32(
        colour
    )


def _torch(picture, _):
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32) / HEIGHT - 0.6
    return np.repeat(400 * np.exp(-3 * (x * x + y * y))[..., None], 3, axis=2)


_DOWN, _ACROSS = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
_FROM_THE_MIDDLE = np.hypot(_ACROSS - WIDTH / 2, _DOWN - HEIGHT / 2) / HEIGHT
# Where each of these shows a picture. The rest is black.
FRAMINGS = {
    "fisheye": _FROM_THE_MIDDLE < 0.49,
    "bars": np.abs(_ACROSS - WIDTH / 2) < 0.15 * WIDTH,
    "a corner": (_ACROSS > 0.7 * WIDTH) & (_DOWN > 0.6 * HEIGHT),
    "a slit": np.abs(_ACROSS - WIDTH / 2) < 0.015 * WIDTH,
}


def glow(radius):
    """From 1 in the middle. Its radius is a share of the height."""
    return np.exp(-0.5 * (_FROM_THE_MIDDLE / radius) ** 2)[..., None]


def _sliding_cloth(picture, t):
    picture[:, : round(min(t, 1) * WIDTH)] = 25
    return picture


# Each takes a picture and the seconds since it began.
TAMPERINGS = {
    "a cloth": (lambda picture, _: _smooth(picture, (14, 12, 12), 1), "covered"),
    "a cloth that slides over": (_sliding_cloth, "covered"),
    "a hand": (lambda picture, _: _smooth(picture, (40, 50, 110), 6), "covered"),
    "paint": (lambda picture, _: cv2.blur(picture, (151, 151)) / 4 + np.float32([40, 60, 150]), "covered"),
    "a torch": (_torch, "covered"),
    "a torch over the view": (lambda picture, _: picture + 600 * glow(0.33), "covered"),
    "a torch that cuts the exposure": (lambda picture, _: 0.3 * picture + 600 * glow(0.22), "covered"),
    "out of focus": (lambda picture, _: cv2.GaussianBlur(picture, (0, 0), 4), "blurred"),
    "turned": (lambda picture, t: shifted(picture, -90 * min(t, 1), 40 * min(t, 1)), "moved"),
    "upside down": (lambda picture, _: picture[::-1, ::-1].copy(), "moved"),
}


def between(start, end, change):
    return lambda picture, t: change(picture, t - start) if start <= t < end else picture


def turned_recording(path, when, seconds):
    """The camera is turned after so many seconds."""
    change = between(when, np.inf, TAMPERINGS["turned"][0])
    return write_video(
        path, (frame for _, frame, _ in footage(seconds, disturb=change, fps=5, noise=0)), fps=5
    )
