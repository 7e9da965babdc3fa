"""What keeps repeating loses its box, and what only looks like it does not."""

import cv2
import numpy as np
import pytest

import ircur
from support import nuisances
from support.nuisances import from_five_seconds, has_a_box
from support.scenes import block, crossing, footage, watch


def share_boxed(run):
    return np.mean([has_a_box(*pair) for pair in zip(run.results, run.truths, strict=True) if pair[1].any()])


def has_something_to_lose(nuisance):
    """Whether it changes as much of the picture as a box needs, and again and again."""
    changes = [
        cv2.absdiff(with_it, without).max(axis=2) > 25
        for (_, with_it, _), (_, without, _) in zip(
            footage(15, nuisance, fps=2), footage(15, fps=2), strict=True
        )
    ]
    return np.mean([each.mean() > ircur.Settings().min_area for each in changes[10:]]) > 0.2


@pytest.mark.parametrize("kind", nuisances.TUNED_ON + nuisances.HELD_OUT, ids=lambda kind: kind.__name__)
def test_a_nuisance_loses_its_box_within_a_minute_and_a_walker_keeps_one(kind):
    nuisance = from_five_seconds(kind(np.random.default_rng(0)))
    assert has_something_to_lose(nuisance)
    run = watch(footage(85, crossing(80, y=130, size=(18, 46)), nuisance, fps=10))
    assert np.mean([bool(result.boxes) for result in run.between(60, 80).results]) <= 0.02
    assert share_boxed(run.between(81)) >= 0.9


def test_a_small_distant_walker_has_a_box_in_snow():
    walker = crossing(20, speed=10, y=125, size=(6, 14), colour=(40, 35, 30))
    run = watch(footage(30, walker, nuisances.snow(np.random.default_rng(0)), fps=10))
    assert share_boxed(run.between(21.5)) >= 0.9


def working(picture, truth, t):
    """Someone who walks in, and then only moves an arm."""
    x = min(60 * (t - 2) - 30, 150)
    block(lambda _: (x, 140), size=(22, 56))(picture, truth, t)
    block(lambda _: (x + 20, 152 + 10 * np.sin(4 * t)), size=(16, 7))(picture, truth, t)


@pytest.mark.parametrize(
    "actor",
    [
        block(lambda t: (55 * t % 110 * 3 - 15, 190), size=(16, 9)),
        block(lambda t: (140 + 30 * np.sin(t), 140) if t > 2 else None, size=(20, 50)),
        working,
    ],
    ids=["busy road", "pacing", "working"],
)
def test_people_and_traffic_keep_their_boxes(actor):
    run = watch(footage(100, actor, fps=10)).between(70)
    assert np.mean([bool(result.boxes) for result in run.results]) > 0.8


def test_a_screen_is_foreground_to_mog2_for_good():
    """So the test above is a hard one."""
    mog2 = cv2.createBackgroundSubtractorMOG2(detectShadows=False)
    nuisance = from_five_seconds(nuisances.screen(np.random.default_rng(0)))
    masks = [mog2.apply(frame) for _, frame, _ in footage(30, nuisance, fps=10)]
    least_pixels = ircur.Settings().min_area * masks[0].size
    assert (
        np.mean([np.count_nonzero(cv2.erode(mask, np.ones((2, 2)))) > least_pixels for mask in masks[200:]])
        > 0.2
    )
