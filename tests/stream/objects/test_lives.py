"""An object stays one object while it rests, creeps, is interrupted, or starts out of the background."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.objects import registry
from support.events import events_of, types
from support.scenes import SCENE_CHANGES, SPECKS, block, crossing, footage, parcel, route, watch

YARD = {"zones": {"yard": [[0.3, 0.5], [0.8, 0.5], [0.8, 1], [0.3, 1]]}}
GATE = {"lines": {"gate": [[0.5, 0], [0.5, 1]]}}
CAR = {"size": (70, 30), "colour": (190, 70, 30)}


def ids(run):
    return {each.id for result in run.results for each in result.objects}


def kinds(run):
    return [change.kind for result in run.results for change in result.changes]


def stays(leaves, **looks):
    return route((2, -75), (4, 150), (leaves, 150), (leaves + 2, 330), **looks)


def one_stay(frames, **options):
    """Return the entry and the exit, after checking that they are the only ones, and of one object."""
    enter, leave = events_of(frames, "zone", **YARD, **options)
    assert (enter["type"], leave["type"], enter["object"]) == ("zone_enter", "zone_exit", leave["object"])
    return enter, leave


def test_someone_who_shifts_now_and_then_is_never_learned():
    def sitter(picture, truth, t):
        shift = 4 * np.sin(6 * t) if t % 6 < 1 else 0
        block(lambda _: (np.interp(t, [2, 4, 30, 32], [-75, 150, 150, 330]) + shift, 150))(picture, truth, t)

    run = watch(footage(34, sitter, fps=5), hold_seconds=8)
    assert ids(run) == {1}
    assert run.between(4, 30).f_measure > 0.9


def test_busy_hands_are_motion_though_the_outline_keeps_still():
    hand = block(lambda t: (160, 170 + 10 * np.sin(3 * t)) if 4 < t < 20 else None, (8, 8), (200, 220, 240))
    events = events_of(footage(25, stays(20), hand, fps=10), "motion", "object", stopped_seconds=4)
    assert types(events) == ["motion_start", "motion_end"]


@pytest.mark.parametrize("hold", [3, 60, False])
def test_a_parked_car_is_one_stay_in_its_zone_whether_or_not_it_is_learned(hold):
    enter, leave = one_stay(footage(24, stays(20, **CAR), crossing(10, 80, y=50), fps=10), hold_seconds=hold)
    assert (leave["time"], leave["reason"]) == (pytest.approx(20.8, abs=0.3), "departed")
    assert leave["duration"] == pytest.approx(leave["time"] - enter["time"], abs=0.01)


def test_a_learned_car_leaves_the_objects_and_comes_back_whole_without_a_ghost():
    run = watch(footage(24, stays(20, **CAR), fps=10), hold_seconds=3)
    assert not any(
        result.objects or result.foreground_fraction > SPECKS for result in run.between(8, 20).results
    )
    assert run.between(20.4).f_measure > 0.9
    assert (ids(run), kinds(run)) == ({1}, ["stopped", "departed"])


def test_without_a_hold_nothing_is_learned_and_with_none_it_is_at_once():
    scene = list(footage(80, stays(80), fps=4))
    assert watch(scene, hold_seconds=False).between(75).f_measure > 0.9
    assert watch(scene[:40], hold_seconds=0).results[-1].foreground_fraction < SPECKS


def test_something_that_creeps_is_one_moving_object():
    def snail(picture, truth, t):
        if t > 2:
            cv2.circle(truth, (round(16 * (130 + t / 2)), 16 * 190), 16 * 8, 255, cv2.FILLED, cv2.LINE_AA, 4)
            picture += (np.float32([30, 160, 30]) - picture) * (truth[..., None] / 255)

    run = watch(footage(70, snail, fps=4))
    assert all(
        [(each.id, each.state) for each in result.objects] == [(1, "moving")]
        for result in run.between(5).results
    )


@pytest.mark.parametrize("size", [(16, 14), (90, 60)])
def test_what_appears_in_place_stays_until_it_is_abandoned(size):
    box = block(lambda t: (120, 140) if t > 3 else None, size, (40, 90, 150))
    _, leave = one_stay(footage(36, box, fps=5))
    assert (leave["t"], leave["reason"]) == (pytest.approx(33.2, abs=0.5), "abandoned")


@pytest.mark.parametrize(
    "change", [lambda picture: picture * 0.4, *map(SCENE_CHANGES.get, ("infrared", "one lamp left"))]
)
def test_someone_who_stands_while_the_light_changes_enters_once(change):
    frames = footage(20, stays(16), disturb=lambda picture, t: change(picture) if t > 8 else picture, fps=10)
    _, leave = one_stay(frames)
    assert leave["time"] == pytest.approx(17, abs=0.4)


@pytest.mark.parametrize("is_repeated", [True, False], ids=["frozen", "missing"])
def test_a_walker_keeps_their_id_and_is_counted_when_the_picture_stalls_on_the_line(is_repeated):
    frames = list(footage(7, crossing(2, 80, size=(18, 54)), fps=10))
    stalled = [(t, *frames[33][1:]) for t, _, _ in frames[34:46]] if is_repeated else []
    frames[34:46] = stalled
    assert ids(watch(frames)) == {1}
    assert types(events_of(frames, "line", **GATE)) == ["line_cross"]


@pytest.mark.parametrize("fps", [1, 2])
def test_a_walker_at_a_low_frame_rate_is_one_object_that_crosses(fps):
    frames = list(footage(16, route((10, -20), (14, 325), size=(18, 54)), fps=fps))
    assert ids(watch(frames)) == {1}
    assert types(events_of(frames, "line", "motion_start", **GATE)) == ["motion_start", "line_cross"]


@pytest.mark.parametrize(
    ("fps", "actor", "first"),
    [
        (1, block(lambda t: (100, 150) if t == 5 else None), 5),
        (30, crossing(5, 1300, size=(18, 54)), 5),
        (
            25,
            block(lambda t: (100 + 150 * (t - 5), 60) if 5 <= t < 5.3 else None, (6, 4), (250, 250, 250)),
            5,
        ),
        (5, route((5, -115), (5.5, 325), size=(110, 40)), 5.2),
    ],
    ids=["one frame", "played fast", "meteor", "fast car"],
)
def test_something_brief_is_motion_from_its_first_sighting(fps, actor, first):
    (start,) = events_of(footage(8, actor, fps=fps), "motion_start")
    assert start["time"] == pytest.approx(first, abs=0.01)


def test_a_longer_motion_seconds_still_leaves_out_what_is_brief():
    assert not events_of(footage(8, crossing(5, 400)), "motion", motion_seconds=2)


@pytest.mark.parametrize("takes", [3, 10])
def test_a_car_that_was_parked_from_the_start_leaves_as_one_object_and_is_not_removed(takes):
    def car(picture, truth, t):
        x = np.interp(t, [8, 8 + takes], [140, 330])
        block(lambda _: (x, 160), **CAR)(picture, truth, t)
        block(lambda _: (x + 14, 163), (42, 10), (30, 30, 30))(picture, truth, t)

    run = watch(footage(14 + takes, car, fps=10))
    assert (ids(run), kinds(run)) == ({1}, ["departed"])
    assert run.results[-1].foreground_fraction < SPECKS


def test_a_tail_is_no_object_of_its_own():
    def mouse(picture, truth, t):
        x = round(40 * t - 90)
        picture[190:192, max(x - 45, 0) : max(x, 0)] -= 16
        block(lambda _: (x - 52, 188), (8, 4), (20, 20, 20))(picture, truth, t)
        block(lambda _: (x, 180), (30, 20), (20, 20, 20))(picture, truth, t)

    assert ids(watch(footage(9, mouse, fps=10))) == {1}


def test_ages_and_clocks_follow_real_time_in_a_time_lapse():
    frames = [
        (60 * number, frame, truth) for number, (_, frame, truth) in enumerate(footage(4, parcel(2), fps=5))
    ]
    run = watch(frames, hold_seconds=False, stopped_seconds=200, abandoned_seconds=400)
    assert run.results[-1].objects[0].age == pytest.approx(9 * 60)
    told = {
        change.kind: t for t, result in zip(run.times, run.results, strict=True) for change in result.changes
    }
    assert told == {"stopped": 14 * 60, "abandoned": 17 * 60}


@pytest.mark.parametrize("upset", ["resize", "relearn", "rank"])
def test_a_learned_car_keeps_its_id_through(upset):
    subtractor, seen = ircur.Subtractor(hold_seconds=2), []
    for t, frame, _ in footage(18, stays(15, **CAR), fps=10):
        if upset == "resize" and t >= 10:
            frame = cv2.resize(frame, (640, 480))
        if upset == "relearn" and t == 10:
            subtractor.apply(frame, learningRate=1)
        if upset == "rank" and t == 10:
            subtractor.rank = 3
        seen += [(t > 15, each.id) for each in subtractor.process(frame, t).objects]
    assert set(seen) == {(False, 1), (True, 1)}


def test_the_registry_remembers_no_more_than_its_limit(monkeypatch):
    monkeypatch.setattr(registry, "MOST_REMEMBERED", 2)
    boxes = [block(lambda t, n=n: (30 + 70 * n, 180) if t > 2 + 2 * n else None, (20, 16)) for n in range(4)]
    run = watch(footage(14, *boxes, fps=5), hold_seconds=2)
    ends = [
        (change.id, change.kind) for result in run.results for change in result.changes if change.is_an_end
    ]
    assert ends == [(1, "lost"), (2, "lost")]
