"""The ground out of focus is no object, and a thing that appears on it is one."""

import cv2
import numpy as np
import pytest

from support.scenes import block, crossing, footage, street, watch

WET = cv2.GaussianBlur(street(), (0, 0), 4) * 1.04 + 6


def drops(seed, are_drying):
    rng = np.random.default_rng(seed)
    spots = list(zip(rng.uniform(3, 18, 14), rng.integers((320, 240), size=(14, 2)).tolist(), strict=True))

    def draw(picture, _, t):
        cover = np.zeros(picture.shape[:2], np.float32)
        for number, (cue, place) in enumerate(spots):
            if (t > cue) != are_drying:
                cv2.circle(cover, place, 6 + number % 8, 1, -1)
        picture += (WET - picture) * cv2.blur(cover, (5, 5))[..., None]

    return draw


def hunting(picture, t):
    sigma = 3 * abs(np.sin(2.2 * t)) if 4 < t % 10 < 8.2 else 0
    return cv2.GaussianBlur(picture, (0, 0), sigma) if sigma > 0.2 else picture


def assert_only_the_walker_is_told(run):
    assert not any(result.objects or result.changes for result in run.between(0, 24).results)
    assert {each.id for result in run.between(24).results for each in result.objects} == {1}


@pytest.mark.parametrize("are_drying", [False, True], ids=["landing", "drying"])
@pytest.mark.parametrize("seed", range(2))
def test_drops_on_the_lens_are_no_objects(seed, are_drying):
    assert_only_the_walker_is_told(watch(footage(27, crossing(24), drops(seed, are_drying), fps=5)))


def test_a_hunting_focus_makes_no_object():
    assert_only_the_walker_is_told(watch(footage(27, crossing(24), disturb=hunting, fps=10)))


@pytest.mark.parametrize(
    "halves", [[(150, 110, 40)] * 2, [(20, 20, 20), (200, 200, 200)]], ids=["blue", "pied"]
)
def test_a_thing_with_the_grounds_mean_brightness_is_an_object_at_once(halves):
    parts = [
        block(lambda t, y=y: (150, y) if t >= 3 else None, (14, 14), colour)
        for y, colour in zip((165, 179), halves, strict=True)
    ]
    assert all(result.objects for result in watch(footage(5, *parts, fps=10)).between(3.25).results)
