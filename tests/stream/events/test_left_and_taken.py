"""What does not move by itself can be abandoned and removed, and nothing else can."""

import copy

import numpy as np
import pytest

import ircur
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Engine
from ircur.stream.events.options import EventOptions
from ircur.stream.hindsight.lookahead import with_hindsight
from support.events import Watcher, events_of, types
from support.scenes import (
    PARCEL,
    SCENE_CHANGES,
    block,
    courier,
    crossing,
    footage,
    parcel,
    route,
    watch,
)

THINGS = "object_abandoned", "object_removed"
SOON = {"stopped_seconds": 3, "abandoned_seconds": 6}
STEP = {"step": [[0.55, 0.6], [0.8, 0.6], [0.8, 1], [0.55, 1]]}


def changes_of(results):
    return [
        change for result in results for change in result.changes if change.kind in ("abandoned", "removed")
    ]


def shows_the_parcel(picture, view):
    left, top, width, _ = view
    x, y = (round((middle - start) * picture.shape[1] / width) for middle, start in ((210, left), (192, top)))
    return np.abs(picture[y, x] - np.array([150, 200, 30])).max() < 30


@pytest.mark.parametrize("hold", [2, 60, False])
def test_a_parcel_is_abandoned_once_and_removed_once(hold):
    passer_by = crossing(14, 90, y=160, size=(18, 50), colour=(200, 60, 20))
    scene = footage(30, courier(fetches=21), passer_by, fps=10)
    left, taken = events_of(scene, *THINGS, zones=STEP, hold_seconds=hold, **SOON)
    assert (left["type"], left["object"], left["by"], left["zones"]) == ("object_abandoned", 2, 1, ["step"])
    assert (taken["type"], taken["object"], taken["by"], taken["zones"]) == ("object_removed", 2, 4, ["step"])
    assert left["box"] == taken["box"] == pytest.approx(PARCEL, abs=3)
    assert (left["t"], taken["t"]) == (pytest.approx(11.7, abs=0.7), pytest.approx(26.5, abs=1.5))


def test_each_has_its_time_and_its_pictures():
    left, taken = changes_of(watch(footage(24, courier(fetches=15), fps=10), **SOON).results)
    assert (left.since, taken.since) == (pytest.approx(5, abs=0.7), pytest.approx(18, abs=1.5))
    pictures = left.before, left.after, taken.before, taken.after
    assert [shows_the_parcel(each, left.view) for each in pictures] == [False, True, True, False]


@pytest.mark.parametrize("has_hindsight", [False, True])
def test_what_lay_there_from_the_start_is_no_motion_and_never_abandoned_but_can_be_removed(has_hindsight):
    frames = [(t, frame) for t, frame, _ in footage(22, courier(comes=-10, fetches=12), fps=10)]
    engine, watcher = Engine(ircur.Settings(**SOON)), Watcher(EventOptions(zones=STEP))
    played = (
        with_hindsight(engine, lambda _: iter(frames))
        if has_hindsight
        else ((each, engine.process(*each[::-1])) for each in frames)
    )
    events = [event for (t, _), result in played for event in watcher.update(t, result)]
    assert min(event["time"] for event in events) > 12
    (taken,) = (event for event in events if event["type"] in THINGS)
    assert (taken["type"], taken["object"], taken["box"]) == (
        "object_removed",
        None,
        pytest.approx(PARCEL, abs=4),
    )


def test_a_part_of_the_background_that_goes_unseen_is_removed():
    (taken,) = changes_of(watch(footage(14, parcel(until=9), fps=10)).results)
    assert (taken.kind, taken.id, taken.by, taken.since) == ("removed", None, None, pytest.approx(9, abs=1))
    assert [shows_the_parcel(each, taken.view) for each in (taken.before, taken.after)] == [True, False]


def test_what_has_lain_only_briefly_is_not_removed():
    assert not events_of(footage(18, courier(fetches=8.5), fps=10), *THINGS)


def patch_of_light(picture, t):
    if t < 9:
        picture[150:200, 180:240] *= 1.4
    return picture


@pytest.mark.parametrize(
    ("actor", "disturb"),
    [
        (route((2, -75), (4, 150), (16, 150), (18, 330), size=(70, 30)), None),
        (route((2, -30), (4, 150), (16, 150), (18, 330), size=(20, 55)), None),
        (route((8, 150), (11, 330), size=(20, 55)), None),
        (block(lambda t: (110 * (t % 4) - 60, 160), size=(50, 25)), None),
        (parcel(), lambda picture, t: SCENE_CHANGES["infrared"](picture) if t > 9 else picture),
        (lambda *_: None, patch_of_light),
    ],
    ids=["parked car", "sitter", "sitter from the start", "traffic", "nightfall", "sunlight"],
)
@pytest.mark.parametrize("hold", [3, 60])
def test_these_are_neither_abandoned_nor_removed(actor, disturb, hold):
    assert not events_of(footage(23, actor, disturb=disturb, fps=5), *THINGS, hold_seconds=hold, **SOON)


@pytest.mark.parametrize("change", ["infrared", "one lamp left"])
def test_a_change_of_scene_does_not_remove_what_lies_abandoned(change):
    def later(picture, t):
        return SCENE_CHANGES[change](picture) if t > 14 else picture

    events = events_of(footage(32, courier(), disturb=later, fps=5), *THINGS, hold_seconds=3, **SOON)
    assert types(events) == ["object_abandoned"]


def test_with_zones_they_are_told_only_inside_one_and_false_is_never():
    scene = list(footage(24, courier(fetches=15), fps=10))
    assert not events_of(scene, *THINGS, zones={"sky": [[0, 0], [1, 0], [1, 0.2]]}, **SOON)
    assert types(events_of(scene, *THINGS, abandoned_seconds=False, stopped_seconds=3)) == ["object_removed"]


def test_a_relearn_accepts_what_lies_abandoned():
    engine = Engine(ircur.Settings(**SOON))
    results = [
        engine.process(frame, t, rate=1 if t == 14 else -1) for t, frame, _ in footage(20, courier(), fps=5)
    ]
    assert [change.kind for result in results for change in result.changes if change.id == 2][-2:] == [
        "abandoned",
        "lost",
    ]
    assert not engine.registry.lives


@pytest.mark.parametrize("hold", [3, 60])
@pytest.mark.parametrize("is_still_there", [True, False])
def test_a_restart_tells_nothing_again_but_what_has_been_taken_meanwhile(tmp_path, hold, is_still_there):
    options = EventOptions(zones={"all": [[0, 0], [1, 0], [1, 1], [0, 1]]}, hold_seconds=hold, **SOON)
    car = route((2, -75), (4, 40), (40, 40), (43, -80), y=60, size=(70, 30), colour=(190, 70, 30))
    frames = list(footage(46, car, courier(fetches=np.inf if is_still_there else 20), fps=5))
    before, after, watcher = Engine(options), Engine(options), Watcher(options)
    for t, frame, _ in frames[:90]:
        before.process(frame, t)
    parked = {life.id for life in before.registry.lives.values() if life.came_by_itself}
    archive.write(tmp_path / "model", *before.contents(whole=False))
    after.adopt(Engine.load(tmp_path / "model"), idle_seconds=12)
    events = [event for t, frame, _ in frames[150:] for event in watcher.update(t, after.process(frame, t))]
    assert types(event for event in events if event["time"] < 40) == (
        [] if is_still_there else ["object_removed"]
    )
    assert {event["object"] for event in events if event["type"] == "zone_enter"} == parked
    assert [life.state for life in after.registry.lives.values()] == ["abandoned"] * is_still_there


def test_a_copy_tells_the_same_changes_as_the_first():
    steady, resumed = ircur.Subtractor(hold_seconds=4, **SOON), ircur.Subtractor(hold_seconds=4, **SOON)
    for index, (t, frame, _) in enumerate(footage(24, courier(fetches=15), fps=5)):
        if index % 7 == 0:
            resumed = copy.copy(resumed)
        wanted, got = steady.process(frame, t), resumed.process(frame, t)
        assert (wanted.changes, wanted.objects) == (got.changes, got.objects)
        assert np.array_equal(wanted.mask, got.mask)


def test_a_screen_that_lights_up_was_not_removed():
    def screen(picture, _, t):
        picture[80:110, 200:240] = (235, 245, 250) if t > 10 else 60

    assert not changes_of(watch(footage(20, screen, fps=5)).results)


def test_a_faint_display_that_ticks_is_no_thing_and_loses_its_box():
    patterns = np.random.default_rng(0).choice([-14, 14], (99, 3, 4, 1)).repeat(4, axis=1).repeat(4, axis=2)

    def display(picture, _, t):
        if t > 5:
            picture[180:192, 60:76] = 225 + patterns[int(t)]

    run = watch(footage(60, display, fps=10))
    assert not changes_of(run.results)
    assert not any(result.boxes for result in run.between(45).results)
