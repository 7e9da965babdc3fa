"""Events, from generated scenes."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.events.motion import Motion
from ircur.stream.events.options import EventOptions
from ircur.stream.events.zones import Zones
from support.events import Watcher, events_of, types
from support.scenes import block, crossing, footage, watch

RIGHT = {"zones": {"right": [[0.5, 0.5], [1, 0.5], [1, 1], [0.5, 1]]}}
GATE = {"lines": {"gate": [[0.5, 0], [0.5, 1]]}}


def path(*stops):
    """An object whose middle goes from each (time, x) to the next."""
    times, places = zip(*stops, strict=True)
    return block(lambda t: (np.interp(t, times, places) - 15, 150) if t >= times[0] else None)


def test_a_visit_gives_an_entry_and_an_exit_and_a_crossing_each_way():
    there_and_back = footage(9, path((2, 20), (5, 260), (8, 20)))
    enter, forward, leave, backward = sorted(
        events_of(there_and_back, "zone", "line", **RIGHT, **GATE),
        key=lambda event: (event["t"] > 5, event["type"] == "line_cross"),
    )
    assert (enter["zone"], enter["object"], enter["t"]) == ("right", 1, pytest.approx(3.75, abs=0.1))
    assert (leave["type"], leave["duration"]) == ("zone_exit", pytest.approx(2.5, abs=0.15))
    assert (forward["direction"], backward["direction"], forward["box"][0]) == (
        "forward",
        "backward",
        pytest.approx(146, abs=4),
    )


def test_someone_who_lingers_on_an_edge_gives_one_event():
    swaying = [(4 + step / 2, 160 + 5 * (-1) ** step) for step in range(20)]
    events = events_of(footage(14, path((2, 20), *swaying)), "zone_enter", "line", **RIGHT, **GATE)
    assert types(events) == ["zone_enter", "line_cross"]


@pytest.mark.parametrize(("fps", "speed"), [(5, 200), (2, 90), (25, 900)])
def test_a_fast_object_that_jumps_a_line_is_counted(fps, speed):
    assert types(events_of(footage(7, crossing(3, speed), fps=fps), "line", **GATE)) == ["line_cross"]


def test_passing_beyond_a_lines_end_is_no_crossing():
    assert not events_of(footage(8, crossing()), "line", lines={"gate": [[0.5, 0], [0.5, 0.7]]})


def test_every_entry_has_its_exit_when_the_object_or_the_camera_is_lost():
    vanishing = block(lambda t: (200 + 20 * t, 150) if 2 < t < 3 else None)
    lost = events_of(footage(6, vanishing), "zone", **RIGHT)
    assert (types(lost), "t" in lost[1]) == (["zone_enter", "zone_exit"], True)
    assert types(events_of(footage(2.8, vanishing), "zone", **RIGHT)) == ["zone_enter", "zone_exit"]


def test_a_parked_car_stops_being_motion_and_hides_nobody():
    car = block(
        lambda t: (min(100 * t - 260, 100) + max(0, 100 * (t - 22)), 165), size=(70, 36), colour=(190, 70, 30)
    )
    scene = list(footage(23, car, crossing(12, speed=60, size=(16, 44)), fps=10))
    events = events_of(scene, "motion", "object", stopped_seconds=4)
    assert types(events) == [
        "motion_start",
        "object_stopped",
        "motion_end",
        "motion_start",
        "motion_end",
        "motion_start",
        "motion_end",
    ]
    assert events[1]["t"] == pytest.approx(7.6, abs=0.4)
    assert types(events_of(scene, "motion", "object", stopped_seconds=False)) == [
        "motion_start",
        "motion_end",
    ]


def test_whoever_is_in_a_zone_that_is_deleted_leaves_it():
    run, watcher = watch(footage(6, crossing())), Watcher(EventOptions(**RIGHT))
    for t, result in zip(run.times, run.results, strict=True):
        watcher.update(t, result)
    watcher.configure(EventOptions())
    assert types(watcher.update(6, run.results[-1])) == ["zone_exit"]


@pytest.mark.parametrize(
    ("boxes", "story"),
    [
        ("..#..#......", ""),
        (".####.##..###.......", "start end"),
        ("####......####......", "start end start end"),
    ],
)
def test_motion_needs_a_duration_and_ends_after_a_gap(boxes, story):
    motion = Motion(least_seconds=2, quiet_seconds=4)
    box, mask = [0, 0, 1, 1], np.zeros((1, 1), np.uint8)
    seen = {
        "#": ircur.Result(mask, [box], 1, "ready", [ircur.TrackedObject(1, box, (0, 0), True, age=0)]),
        ".": ircur.Result(mask, [], 0, "ready"),
    }
    events = [motion.update(second, seen[mark], usual_step=1) for second, mark in enumerate(boxes)]
    assert [event.type.removeprefix("motion_") for event in events if event] == story.split()


def test_zones_agree_with_opencv_on_what_is_inside():
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 200, endpoint=False)
    star = 0.5 + rng.uniform(0.1, 0.5, (200, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    zones = Zones({"star": tuple(map(tuple, star))})
    for x, y in rng.integers(1000, size=(500, 2)).tolist():
        distance = cv2.pointPolygonTest(np.float32(star * 1000), (x, y), True)
        assert abs(distance) < 1.5 or bool(zones.around((x, y), (1000, 1000))) == (distance > 0)


def crossings(frames, line, **settings):
    run, watcher = watch(frames, **settings), Watcher(EventOptions(lines={"line": line}))
    events = [event for pair in zip(run.times, run.results, strict=True) for event in watcher.update(*pair)]
    return [event["direction"] for event in events if event["type"] == "line_cross"]


@pytest.mark.parametrize("height", [0.05, 0.95])
def test_a_line_at_the_frames_edge_counts_each_way_once(height):
    through = block(lambda t: (150, np.interp(t, [3, 8, 11, 16], [-55, 245, 245, -55])), size=(18, 54))
    assert crossings(footage(18, through, fps=10), [[0, height], [1, height]]) == ["backward", "forward"]


def test_a_car_that_has_waited_before_a_line_until_it_was_learned_counts_once():
    car = block(lambda t: (np.interp(t, [2, 5, 14, 17], [-75, 100, 100, 325]), 160), size=(70, 30))
    assert crossings(footage(18, car, fps=10), GATE["lines"]["gate"], hold_seconds=3) == ["forward"]


def test_two_abreast_count_as_two():
    further, nearer = (
        block(lambda t, x=x, y=y: (75 * (t - 3) - 32 + x, y), (18, 54), colour)
        for x, y, colour in ((12, 130, (30, 30, 170)), (0, 148, (30, 160, 30)))
    )
    assert crossings(footage(8, further, nearer, fps=10), GATE["lines"]["gate"]) == ["forward"] * 2


def test_a_busy_road_counts_the_same_in_its_third_minute():
    """Cars that grow as they come near, at half their length in each frame."""

    def cars(picture, truth, t):
        for number in range(max(2, int(t) - 2), int(t) + 1):
            way, lane = np.expm1(1.2 * (t - number)) * 50, number % 3 - 1
            size = round(14 + way / 6)
            block(lambda _, way=way, lane=lane: (150 + lane * (30 + way / 4), way - 14), (size, size))(
                picture, truth, t
            )

    assert crossings(footage(151.8, cars, fps=10), [[0, 0.65], [1, 0.65]]) == ["backward"] * 149


def test_with_zone_seconds_only_someone_who_stays_has_entered():
    visit = list(footage(9, path((2, 20), (5, 260), (8, 20))))
    enter, leave = events_of(visit, "zone", zone_seconds=2, **RIGHT)
    assert (enter["t"], leave["duration"]) == (pytest.approx(5.75, abs=0.15), pytest.approx(2.5, abs=0.15))
    assert not events_of(visit, "zone", zone_seconds=3, **RIGHT)


def test_a_zone_that_is_renamed_keeps_its_visitor():
    run, events = watch(footage(9, path((2, 20), (5, 260), (8, 20)))), []
    watcher = Watcher(EventOptions(**RIGHT))
    for t, result in zip(run.times, run.results, strict=True):
        if t > 5:
            watcher.configure(EventOptions(zones={"porch": RIGHT["zones"]["right"]}))
        events += [(event["type"], event["zone"]) for event in watcher.update(t, result) if "zone" in event]
    assert events == [("zone_enter", "right"), ("zone_exit", "porch")]
