"""Things that move and should get no box. Each takes a generator, and gives an actor for `footage`."""

import time

import cv2
import numpy as np

WHITE = (245, 245, 245)


def snow(rng):
    depth, places = rng.random(120), rng.random((120, 2))

    def draw(picture, _, t):
        drift = np.column_stack([0.04 * t + 0.02 * np.sin(3 * t + 40 * depth), t * (0.2 + 0.4 * depth)])
        for (x, y), near in zip((places + drift) % 1 * picture.shape[1::-1], depth, strict=True):
            cv2.circle(picture, (int(x), int(y)), 1 + int(3 * near**2), WHITE, -1)

    return draw


def insects(rng):
    """Each crosses a third of the view in a quarter of a second."""
    flights = rng.random((999, 5))

    def draw(picture, _, t):
        x, y, heading, width, length = flights[int(t / 0.6) % 999]
        if (into := t % 0.6) < 0.1 + 0.15 * length:
            way = np.array([np.cos(7 * heading), np.sin(7 * heading)])
            ends = [
                (np.array([x, y]) + way * (1.5 * into + step)) * picture.shape[1::-1] for step in (-0.15, 0)
            ]
            cv2.line(picture, *(end.astype(int).tolist() for end in ends), WHITE, 3 + int(10 * width))

    return draw


def thread(rng):
    top, along = rng.uniform(0.3, 0.5), np.linspace(0, 1, 20)

    def draw(picture, _, t):
        swing = 0.03 * np.sin(5 * t) * (0.6 + 0.4 * np.sin(0.7 * t)) * np.sin(np.pi * along)
        points = np.column_stack([top + 0.2 * along + swing, along]) * picture.shape[1::-1]
        cv2.polylines(picture, [points.astype(np.int32)], False, WHITE, 2)

    return draw


def clock(rng):
    start = rng.integers(10**9)

    def draw(picture, _, t):
        picture[4:20, 4:170] = 20
        for place, letter in enumerate(time.strftime("%d.%m.%Y %H:%M:%S", time.gmtime(start + t))):
            cv2.putText(stamp := np.zeros((16, 9, 3), np.uint8), letter, (0, 12), 0, 0.4, WHITE)
            picture[4:20, 4 + 9 * place : 13 + 9 * place] = stamp

    return draw


def blinking_lamp(rng):
    x, y = rng.integers(40, 100, 2).tolist()
    return lambda picture, _, t: t % 1.5 < 0.6 and cv2.circle(picture, (x, y), 7, (30, 30, 250), -1)


def flag(rng):
    x, y, along = *rng.integers(20, 60, 2), np.linspace(0, 1, 12)

    def draw(picture, _, t):
        upper = np.column_stack([x + 45 * along, y + 7 * along * np.sin(7 * along - 8 * t)])
        cv2.fillPoly(
            picture, [np.vstack([upper, upper[::-1] + np.array([0, 26])]).astype(np.int32)], (200, 60, 20)
        )

    return draw


def bough(rng):
    """Twigs with sprays of dark leaves before the houses, which swing by several leaves in each gust."""
    sprays = rng.uniform((30, 15), (150, 100), (9, 1, 2))
    leaves, tones = sprays + rng.normal(0, 5, (9, 14, 2)), rng.uniform(0.5, 1.5, (9, 14, 1))
    paces, phases = rng.uniform(1.5, 4, (9, 1, 2)), rng.uniform(0, 7, (9, 1, 2))

    def draw(picture, _, t):
        gust = 1 + 0.7 * np.sin(0.5 * t)
        moved = leaves + gust * (np.sin(paces * t + phases) * (5, 2) + (7 * np.sin(0.9 * t), 0))
        for tip in moved.mean(axis=1).astype(int).tolist():
            cv2.line(picture, (-20, 10), tip, (30, 35, 40))
        for place, tone in zip(moved.reshape(-1, 2), tones.ravel(), strict=True):
            cv2.circle(picture, place.astype(int).tolist(), 3, (20 * tone, 50 * tone, 90 * tone), -1)

    return draw


def screen(rng):
    pictures = rng.uniform(0, 255, (99, 3, 4, 3)).astype(np.float32)

    def draw(picture, _, t):
        picture[30:75, 200:270] = cv2.resize(pictures[int(t / 0.8) % 99], (70, 45))

    return draw


def rain_on_the_lens(rng):
    """Drops that land, blur what is behind them, and dry within ten seconds."""
    drops = rng.random((999, 3))

    def draw(picture, _, t):
        blurred, cover = cv2.blur(picture, (21, 21)), np.zeros(picture.shape[:2], np.uint8)
        for x, y, size in drops[max(0, int(t) - 10) : int(t)]:
            cv2.circle(cover, (int(x * cover.shape[1]), int(y * cover.shape[0])), 4 + int(6 * size), 1, -1)
        picture[cover > 0] = blurred[cover > 0]

    return draw


TUNED_ON = snow, insects, thread, clock, screen, rain_on_the_lens
HELD_OUT = blinking_lamp, flag


def from_five_seconds(nuisance):
    return lambda picture, truth, t: t >= 5 and nuisance(picture, truth, t)


def has_a_box(result, truth):
    """One that holds the middle of what is true, and is not much wider."""
    left, top, width, height = cv2.boundingRect(truth)
    middle = left + width // 2, top + height // 2
    return any(0 <= middle[0] - x < w < 3 * width and 0 <= middle[1] - y < h for x, y, w, h in result.boxes)
