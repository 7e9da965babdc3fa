"""In a crowd, people who touch are still objects of their own."""

import numpy as np
import pytest

from ircur.stream.foreground.blobs import Foreground
from ircur.stream.foreground.regions import extents, find_runs
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.objects.crowds import figures_of_a_crowd
from ircur.stream.objects.life import Circumstances
from ircur.stream.objects.restless import RestlessMap
from ircur.stream.objects.tracks import Tracker
from ircur.stream.state.model_state import ModelState

LONERS = [(4 + 9 * number, 4, 4, 10) for number in range(10)]


def blobs_of(mask):
    runs, count = find_runs(mask.ravel(), mask.shape[1], np.zeros((mask.size, 3), np.int32))
    return extents(runs, count, mask.shape[1])


def figures_among(loners, *others):
    """Each is an x, a y, a width and a height. Returns the figures that lie below the loners."""
    mask = np.zeros((80, 112), np.uint8)
    for x, y, width, height in (*loners, *others):
        mask[y : y + height, x : x + width] = 1
    figures = figures_of_a_crowd(blobs_of(mask), mask, most=99)
    boxes = figures[["left", "top", "right", "bottom"]].tolist()
    return {(left, top, right - left, bottom - top) for left, top, right, bottom in boxes} - set(loners)


@pytest.mark.parametrize(
    "group",
    [
        [(20, 30, 4, 10), (24, 30, 4, 10)],
        [(20, 30, 4, 10), (21, 40, 4, 10)],
        [(20, 30, 4, 10), (23, 35, 4, 10), (26, 31, 4, 10), (18, 39, 4, 10)],
    ],
    ids=["abreast", "in file", "a knot"],
)
def test_a_group_is_cut_into_figures_of_the_loners_size(group):
    assert figures_among(LONERS, *group) == set(group)


def test_a_few_people_are_no_crowd():
    assert not figures_among(LONERS[:5], (20, 30, 8, 10))


def test_a_vehicle_in_a_crowd_stays_whole():
    assert not figures_among(LONERS, (20, 30, 24, 12))


def test_a_figure_is_as_large_as_those_at_its_own_row():
    near = [(4 + 10 * number, 58, 6, 16) for number in range(10)]
    pair = [(20, 38, 6, 16), (26, 39, 6, 16)]
    assert figures_among(LONERS + near, *pair) == set(pair)


@pytest.mark.parametrize("seed", range(2))
def test_most_of_a_crowd_pass_the_middle_as_objects(seed):
    """The tracker is given the true mask, in which many of them touch."""
    rng, count = np.random.default_rng(seed), 70
    starts, speeds = rng.uniform(-200, -20, count), rng.uniform(20, 25, count)
    rows, clothes = rng.integers(MARGIN, 110, count), rng.integers(256, size=(count, 3, 1, 1))
    layout = Layout.of(240, 320, max_size=320)
    state = ModelState(layout)
    tracker = Tracker(state, RestlessMap(state))
    before, beyond = set(), set()
    for step in range(140):
        frame, mask = np.zeros((3, *layout.grid), np.uint8), np.zeros(layout.grid, np.uint8)
        for x, y, colour in zip((starts + speeds * step / 10).astype(int), rows, clothes, strict=True):
            if MARGIN <= x < 158:
                frame[:, y : y + 9, x : x + 4], mask[y : y + 9, x : x + 4] = colour, 1
        blobs = blobs_of(mask)
        blobs["stirring"], blobs["belief"], blobs["contrast"] = np.outer((1, 255, 80), blobs["area"])
        foreground = Foreground(blobs, mask.ravel(), mask.ravel())
        tick = Tick(step / 10, 0.1, elapsed=step / 10)
        tracker.update(foreground, frame.ravel(), layout.plane(np.uint8), tick, Circumstances())
        for identity in tracker.ids():
            (before if tracker.track_of(identity)["middle"][0] < 80 else beyond).add(identity)
    assert 0.85 * count <= len(before & beyond) <= 1.05 * count
