"""Which objects are shown to a detector, and which events their labels let pass."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from ircur.stream.events.label_filter import MOST_WAITING, LabelFilter
from ircur.stream.events.labels import MOST_CROPS, Labels
from ircur.stream.events.options import EventOptions
from ircur.stream.events.types import LineCross, MotionStart, ZoneEnter, ZoneExit

PORCH = [[0, 0], [1, 0], [1, 1]]
BOX = [100, 100, 20, 40]
ENTER = ZoneEnter(zone="porch", object=1, box=BOX)
EXIT = ZoneExit(zone="porch", object=1, box=BOX, reason="departed", duration=1)
CROSS = LineCross(line="gate", direction="forward", object=1, box=BOX)


def frame(age, box=None):
    objects = [SimpleNamespace(id=1, box=box, age=age)] if box else []
    return SimpleNamespace(objects=objects, mask=np.empty((480, 640)))


def crops_of(box_at, label=None, has_failed=False):
    """The times of the frames that are cropped, over ten seconds."""
    labels, times = Labels(), []
    for now in np.arange(100) / 10:
        for each, seen in labels.worth_asking(frame(now, box_at(now)), now, None):
            labels.answer(each.id, label, has_failed)
            times.append(seen)
    return times


def approaching(now):
    return [100, 100, round(20 + 20 * now), round(40 + 20 * now)]


def test_an_object_gets_one_crop_or_up_to_three_while_it_has_no_label_and_its_view_improves():
    assert crops_of(lambda _: None) == []
    assert crops_of(approaching, "person") == [0]
    assert len(crops_of(approaching)) == 3
    assert crops_of(lambda now: approaching(10 - now)) == [0, 0.4]
    assert crops_of(lambda now: approaching(max(0, 5 - 10 * now))) == [0]
    assert len(crops_of(lambda now: approaching(10 - now), has_failed=True)) == 3


def test_an_object_at_the_edge_is_given_time_to_come_in_but_is_shown_even_if_it_leaves():
    assert crops_of(lambda now: [0 if now < 0.3 else 5, 100, 30, 60], "person") == [0.3]
    assert crops_of(lambda _: [0, 100, 30, 60], "person") == [0.7]
    assert crops_of(lambda now: [0, 100, 30, 60] if now < 0.3 else None, "person") == [0.2]


@pytest.fixture
def labels():
    """Object 1 has been shown, and has no answer yet."""
    labels = Labels()
    labels.worth_asking(frame(0, approaching(0)), None, None)
    return labels


def only_people(labels):
    return LabelFilter(labels, EventOptions(labels=" Person", zones={"porch": PORCH}), True)


@pytest.mark.parametrize(
    ("label", "has_failed", "passes"),
    [("PERSON", False, True), ("cat", False, False), (None, False, False), (None, True, True)],
)
def test_events_wait_for_the_label_and_keep_their_order(labels, label, has_failed, passes):
    sieve, motion = only_people(labels), MotionStart(boxes=[BOX])
    assert sieve.sift([ENTER, motion, CROSS, EXIT], 0) == [motion]
    labels.answer(1, label, has_failed)
    assert sieve.sift([], 2) == [replace(event, label=label) for event in (ENTER, CROSS, EXIT) if passes]
    assert not sieve.is_waiting


def test_without_an_answer_an_event_goes_out_within_two_seconds_and_its_exit_follows(labels):
    sieve = only_people(labels)
    assert (sieve.sift([ENTER], 10), sieve.sift([], 11.5)) == ([], [])
    assert sieve.sift([], 11.95) == [replace(ENTER, label=None)]
    labels.answer(1, "cat", False)
    assert sieve.sift([CROSS, EXIT], 13) == [replace(EXIT, label="cat")]


def test_a_visitor_who_is_recognised_late_enters_then_under_the_zones_present_name(labels):
    sieve = only_people(labels)
    labels.answer(1, None, False)
    labels.worth_asking(frame(0.1, approaching(0)), None, None)
    assert (sieve.sift([replace(ENTER)], 0), sieve.sift([], 2), sieve.awaited()) == ([], [], {1})
    sieve.configure(EventOptions(labels="person", zones={"steps": PORCH}))
    labels.answer(1, "person", False)
    assert sieve.sift([], 5) == [replace(ENTER, zone="steps", label="person")]


def overlooked(visit, empty_answers):
    """The events that pass, of a visitor who walks away. The detector finds them only after so many crops."""
    labels, passed, crops = Labels(), [], 0
    sieve = only_people(labels)
    for now in np.arange(900) / 10:
        events = {0.0: [ENTER, CROSS], visit: [EXIT]}.get(now, [])
        passed += sieve.sift(events, now)
        for each, _ in labels.worth_asking(
            frame(now, approaching(0) if now < visit else None), now, sieve.awaited()
        ):
            crops += 1
            labels.answer(each.id, "person" if crops > empty_answers else None, False)
    return [event.type for event in passed], crops, sieve.awaited()


@pytest.mark.parametrize(("visit", "empty_answers"), [(0.3, 1), (3, 1), (3, 4), (20, 6)])
def test_empty_answers_do_not_lose_a_visitor_whose_view_never_improves(visit, empty_answers):
    assert overlooked(visit, empty_answers) == (
        ["zone_enter", "line_cross", "zone_exit"],
        empty_answers + 1,
        set(),
    )


@pytest.mark.parametrize("visit", [3, 80])
def test_what_is_never_recognised_costs_few_crops_and_is_forgotten(visit):
    passed, crops, awaited = overlooked(visit, 99)
    assert (passed, crops <= MOST_CROPS, awaited) == ([], True, set())


def test_a_lost_camera_owes_what_still_waits_and_asking_for_that_changes_nothing(labels):
    sieve = only_people(labels)
    sieve.sift([ENTER], 0)
    for _ in range(2):
        assert [event.type for event in sieve.endings([EXIT])] == ["zone_enter", "zone_exit"]


def test_only_so_many_events_wait(labels):
    assert len(only_people(labels).sift([CROSS] * (MOST_WAITING + 5), 0)) == 5
