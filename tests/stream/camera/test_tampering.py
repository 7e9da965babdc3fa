"""A spoiled view is told, and nothing else is."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.adapters.demo_scene import DemoScene
from ircur.options import CameraOptions
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Engine
from support import nuisances
from support.events import Watcher
from support.scenes import HEIGHT, SCENE_CHANGES, WIDTH, block, footage, shifted, watch
from support.views import FRAMINGS, TAMPERINGS, between, glow, panned, sweep

CLOTH, TURNED = TAMPERINGS["a cloth"][0], TAMPERINGS["turned"][0]


def said(run):
    return {result.tampering for result in run.results}


@pytest.mark.parametrize("has_a_clock", [False, True], ids=["plain", "clock"])
@pytest.mark.parametrize("name", TAMPERINGS)
def test_it_is_told_once_it_has_lasted_and_until_the_view_is_back(name, has_a_clock):
    (change, kind), clock = TAMPERINGS[name], nuisances.clock(np.random.default_rng(0))

    def disturb(picture, t):
        picture = between(4, 20, change)(picture, t)
        if has_a_clock:
            clock(picture, None, t)
        return picture

    run = watch(footage(24, disturb=disturb, fps=5))
    assert (said(run.between(0, 14)), said(run.between(17, 20)), said(run.between(22))) == (
        {None},
        {kind},
        {None},
    )


def test_a_lens_that_mists_for_hours_is_blurred():
    run = watch(
        footage(
            4 * 3600, disturb=lambda picture, t: cv2.GaussianBlur(picture, (0, 0), 0.1 + t / 3600), fps=0.02
        )
    )
    assert (said(run.between(0, 1800)), said(run.between(3.5 * 3600))) == ({None}, {"blurred"})


def visitor(picture, truth, t):
    if (near := np.interp(t, [4, 6, 22, 24], [0, 1, 1, 0])) > 0:
        x, width = round(WIDTH * (0.65 * near - 0.15) + 5 * np.sin(2 * t)), round(WIDTH * (0.1 + 0.35 * near))
        cv2.ellipse(picture, (x, HEIGHT), (width, 2 * width), 0, 0, 360, (50, 35, 70), -1)


@pytest.mark.parametrize(
    "scene",
    [
        *(
            {"disturb": between(4, 99, lambda picture, _, name=name: SCENE_CHANGES[name](picture))}
            for name in ("lights dimmed", "one lamp left", "infrared", "camera nudged")
        ),
        {
            "disturb": lambda picture, t: shifted(
                picture, *np.random.default_rng(round(10 * t)).uniform(-6, 6, 2)
            )
        },
        {"disturb": between(4, 99, lambda picture, _: picture * (1 + 2 * glow(0.4)))},
        {"scenery": lambda t, scene=DemoScene(WIDTH, HEIGHT): scene.frame(t)[0].astype(np.float32)},  # noqa: B008
    ],
    ids=["dimmed", "one lamp", "infrared", "nudged", "shake", "a floodlight", "traffic and a tree"],
)
def test_what_is_no_tampering(scene):
    assert said(watch(footage(20, fps=5, **scene), tamper_seconds=3)) == {None}


def test_a_visitor_who_stands_close_is_none():
    assert said(watch(footage(26, visitor, fps=10))) == {None}


def test_days_and_nights_are_none():
    def day(picture, t):
        sun = np.sin(2 * np.pi * t / 86_400)
        picture[150:, : round(160 + 150 * np.cos(2 * np.pi * t / 86_400))] *= 0.5  # the house's shadow
        if sun > -0.1:
            return picture * np.clip(3 * sun + 0.38, 0.08, 1)
        lamp = SCENE_CHANGES["one lamp left"](SCENE_CHANGES["infrared"](picture))
        return cv2.GaussianBlur(lamp, (0, 0), 1.2)

    assert said(watch(footage(3 * 86_400, disturb=day, fps=1 / 240, noise=4))) == {None}


def test_the_old_background_serves_at_once_after_a_cover_that_has_flickered():
    def cover(picture, t):
        return CLOTH(picture, t) * (1, 6, 16)[int(t // 4) % 3]

    person = block(lambda t: (140, 150) if t > 10 else None)
    run = watch(footage(25, person, disturb=between(4, 24, cover), fps=10))
    assert run.between(24.3).f_measure > 0.9


def test_the_view_outlasts_a_restart_under_the_cover(tmp_path):
    before, after, person = Engine(ircur.Settings()), Engine(ircur.Settings()), block(lambda _: (140, 150))
    for t, frame, _ in footage(8, disturb=between(4, 99, CLOTH), fps=5):
        before.process(frame, t)
    archive.write(tmp_path / "model", *before.contents(whole=False))
    after.adopt(Engine.load(tmp_path / "model"))
    results = [
        after.process(frame, t) for t, frame, _ in footage(15, person, disturb=between(0, 14, CLOTH), fps=5)
    ]
    assert results[65].tampering == "covered"
    assert results[-1].boxes == [pytest.approx([140, 150, 30, 50], abs=3)]
    assert np.abs(after.known_view().astype(int) - before.known_view()).mean() < 2


@pytest.mark.parametrize(
    "accept", [lambda each, _: each.clear(), lambda each, frame: each.apply(frame, None, 1)]
)
def test_a_new_view_can_be_accepted(accept):
    subtractor, told = ircur.Subtractor(tamper_seconds=2), []
    for t, frame, _ in footage(24, disturb=between(4, 18, TURNED), fps=5):
        if t == 10:
            accept(subtractor, frame)
        told.append(subtractor.process(frame, t).tampering)
    assert (told[49], set(told[50:90]), told[-1]) == ("moved", {None}, "moved")


def test_false_turns_it_off():
    assert said(watch(footage(20, disturb=between(4, 99, CLOTH), fps=2), tamper_seconds=False)) == {None}


def test_a_camera_that_pans_is_never_moved_but_may_be_covered():
    frames = (
        (t, frame if t < 12 else np.full_like(frame, 12), truth)
        for t, frame, truth in panned(17, sweep, fps=10)
    )
    run = watch(frames, ptz=True, tamper_seconds=2)
    assert (said(run.between(0, 12)), said(run.between(16))) == ({None}, {"covered"})


def test_its_events_tell_the_whole_length():
    run, watcher = (
        watch(footage(24, disturb=between(4, 20, CLOTH), fps=5)),
        Watcher(CameraOptions(source="demo:")),
    )
    events = [event for pair in zip(run.times, run.results, strict=True) for event in watcher.update(*pair)]
    assert events == [
        {"type": "tamper_start", "kind": "covered", "time": pytest.approx(14, abs=1.5)},
        {
            "type": "tamper_end",
            "kind": "covered",
            "time": pytest.approx(20, abs=1.5),
            "duration": pytest.approx(16, abs=1.5),
            "reason": "cleared",
        },
    ]


def framed(name, frames):
    return ((t, frame * FRAMINGS[name][..., None], truth * FRAMINGS[name]) for t, frame, truth in frames)


@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_still_scene_that_is_mostly_black_gives_no_box_and_stays_ready(framing):
    run = watch(framed(framing, footage(15, fps=10))).between(1)
    assert {(result.state, len(result.boxes)) for result in run.results} == {("ready", 0)}


@pytest.mark.parametrize(
    "name", ["a cloth", "a hand", "a torch over the view", "out of focus", "upside down"]
)
@pytest.mark.parametrize("framing", ["fisheye", "bars"])
def test_a_black_border_hides_no_tampering(framing, name):
    change, kind = TAMPERINGS[name]
    run = watch(framed(framing, footage(14, disturb=between(4, 11, change), fps=5)), tamper_seconds=3)
    assert [said(run.between(*span)) for span in ((0, 7), (9.5, 11), (13, 14))] == [{None}, {kind}, {None}]


def test_a_light_that_comes_on_in_a_view_that_was_mostly_black_is_a_new_scene():
    frames = (
        (t, frame * (FRAMINGS["bars"][..., None] | (t > 4)), truth) for t, frame, truth in footage(8, fps=10)
    )
    assert not any(result.boxes for result in watch(frames).results)


def stretches(paused_at, covered):
    """The start and the end of each, in a recording that lacks the ten minutes after `paused_at`."""
    engine, watcher, found = Engine(ircur.Settings()), Watcher(CameraOptions(source="demo:")), []
    engine.clock.is_trusted = True
    for t, frame, _ in footage(40, disturb=between(*covered, CLOTH), fps=2):
        now, before = t + 600 * (t > paused_at), watcher.pipeline.finder.now
        for event in watcher.update(now, engine.process(frame, now)):
            if event["type"] == "tamper_end":
                end = before if now - before > 1 else now
                found.append((end - event["duration"], end))
    return found


@pytest.mark.parametrize(
    ("paused_at", "covered", "wanted"),
    [
        (20, (5, 20.2), [(5, 20)]),
        (10, (5, 30), [(5, 630)]),
        (18, (5, 35), [(5, 18), (618, 635)]),
        (12, (5, 12.2), []),
    ],
    ids=["put right in it", "told after it", "on both sides", "too short"],
)
def test_a_pause_neither_shifts_an_alarm_nor_raises_one(paused_at, covered, wanted):
    assert stretches(paused_at, covered) == [pytest.approx(each, abs=1.5) for each in wanted]


def test_a_camera_that_went_down_while_covered_raises_no_alarm_when_it_is_back_clear():
    engine, told = Engine(ircur.Settings(tamper_seconds=2)), []
    for t, frame, _ in footage(12, disturb=between(4, 9, CLOTH), fps=5):
        if t == 9:
            engine.tampering.interrupt()
        told.append(engine.process(frame, t).tampering)
    assert (told[44], set(told[45:])) == ("covered", {None})
