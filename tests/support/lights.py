"""Local lights, to lay over any video. Each takes a picture's shape and a generator, and gives light(t):
the gain of each pixel and channel."""

import cv2
import numpy as np

F = np.float32
AMBIENT = 0.5  # leaves room for the lights to add


def _places(shape):
    return np.mgrid[0 : 1 : shape[0] * 1j, 0 : 1 : shape[1] * 1j].astype(F)[::-1]


def pool(shape, rng, radius=(0.15, 0.3)):
    """Soft and tinted, as under a lamp."""
    (x, y), middle, radii = _places(shape), rng.uniform(0.2, 0.8, 2), rng.uniform(*radius, 2)
    distance = np.hypot((x - middle[0]) / radii[0], (y - middle[1]) / radii[1])
    return (np.exp(-(distance**3))[..., None] * rng.uniform(0.6, 1, 3)).astype(F)


def patch(shape, rng):
    """Sharp-edged, as sun through a door."""
    left, top, width, slant = rng.uniform((0.1, 0.1, 0.15, 0.05), (0.5, 0.4, 0.25, 0.25))
    corners = [(left, top), (left + width, top), (left + 1.5 * width + slant, 1), (left + slant, 1)]
    drawn = cv2.fillPoly(np.zeros(shape[:2], F), [np.int32(np.multiply(corners, shape[1::-1]))], 1)
    return cv2.GaussianBlur(drawn, (0, 0), shape[1] / 300)[..., None] * F([0.8, 0.95, 1])


def lamps(shape, rng):
    pools, periods = [pool(shape, rng) for _ in range(3)], rng.uniform((2.5, 4, 11), (4, 6, 15))
    return lambda t: (
        AMBIENT + sum(0.45 * each for each, period in zip(pools, periods, strict=True) if t // period % 2)
    )


def dimmers(shape, rng):
    pools, rates = [pool(shape, rng) for _ in range(2)], rng.uniform(0.5, 2, 2)
    return lambda t: (
        AMBIENT + sum(F(0.3 - 0.3 * np.cos(rate * t)) * each for each, rate in zip(pools, rates, strict=True))
    )


def door(shape, rng):
    lit, period = patch(shape, rng), rng.uniform(3, 5)
    return lambda t: AMBIENT + 0.45 * lit * F(t // period % 2)


def television(shape, rng):
    """Its glow on the room, which changes colour and strength at each cut."""
    glow, cuts = pool(shape, rng, (0.25, 0.4)), rng.uniform(0.5, 1, (99, 3)) * rng.uniform(0, 0.6, (99, 1))
    return lambda t: AMBIENT + glow * F(cuts[int(t / 0.7) % 99] * (t > 2))


def headlights(shape, rng):
    (x, y), height, period = _places(shape), rng.uniform(0.4, 0.7), rng.uniform(4, 6)

    def light(t):
        across = (t % period - 1.5) * 0.8 - 0.5
        beam = np.exp(-(((x[:1] - across) / 0.18) ** 2)) * np.exp(-(((y[:, :1] - height) / 0.22) ** 2))
        return AMBIENT + beam[..., None].astype(F) * F([0.45, 0.55, 0.6])

    return light


def cloud_shadows(shape, rng):
    height, width = shape[:2]
    cover = cv2.resize(
        rng.normal(size=(4, 40)).astype(F), (10 * width, height), interpolation=cv2.INTER_CUBIC
    )
    sky = 1 - (0.5 + cover).clip(0, 1)[..., None] * F([0.38, 0.45, 0.5])
    return lambda t: sky[:, (left := int(t * width / 8) % (9 * width)) : left + width]


def blinds(shape, rng):
    """Sun in stripes, which comes and goes over a second."""
    (x, y), period = _places(shape), rng.uniform(5, 8)
    stripes = patch(shape, rng) * (0.5 + 2 * np.sin(50 * y + 12 * x)).clip(0, 1)[..., None]
    return lambda t: AMBIENT + stripes * F(0.45 * np.clip(-2 * np.sin(2 * np.pi * t / period), 0, 1))


def lamps_through_gamma(shape, rng):
    """As a real camera has them: they add before its tone curve, and its exposure answers."""
    linear = lamps(shape, rng)

    def light(t):
        gain = (1 + 6 * (linear(t) - AMBIENT) * np.ones(shape, F)) ** F(1 / 2.2)
        return 0.7 * gain / np.sqrt(gain.mean())

    return light


def dappled_sun(shape, rng):
    """Through leaves, between clouds."""
    spots = cv2.resize(rng.normal(size=(12, 16)).astype(F), shape[1::-1], interpolation=cv2.INTER_CUBIC)
    spots, period = (3 * spots - 1).clip(0, 1)[..., None] * F([0.35, 0.45, 0.5]), rng.uniform(7, 11)
    return lambda t: AMBIENT + spots * F(np.clip(-1.5 * np.sin(2 * np.pi * t / period), 0, 1))


def beacon(shape, rng):
    """The blue light of an ambulance out of view."""
    glow = pool(shape, rng, (0.3, 0.5))[..., :1] * F([0.9, 0.25, 0.1])
    return lambda t: AMBIENT + glow * F(t > 3 and t * 2.3 % 1 < 0.3)


TUNED_ON = lamps, dimmers, door, television, headlights, cloud_shadows, blinds
HELD_OUT = lamps_through_gamma, dappled_sun, beacon  # no constant was chosen with these in view
