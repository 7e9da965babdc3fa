"""Ids last."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.foreground.blobs import Foreground
from ircur.stream.frames.arrays import BLOB
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.layout import Layout
from ircur.stream.objects.life import Circumstances
from ircur.stream.objects.records import TRACK
from ircur.stream.objects.restless import RestlessMap
from ircur.stream.objects.splitting import side_by_side
from ircur.stream.objects.tracks import MOST_BLOBS, Tracker
from ircur.stream.state.model_state import ModelState
from support.scenes import block, crossing, footage, street, watch
from support.stages import TrackerThatLearnsNoFalseTracks

BLUE = (190, 70, 30)


def ids(run):
    return {each.id for result in run.results for each in result.objects}


def before(place):
    """Something of the scene's own, in front of whoever passes."""

    def draw(picture, *_):
        picture[place] = street()[place]

    return draw


def test_an_object_tells_its_box_speed_and_age():
    run = watch(footage(5, crossing()))
    (each,) = run.results[-1].objects
    assert isinstance(each, ircur.TrackedObject)
    assert np.abs(np.subtract(each.box, cv2.boundingRect(run.truths[-1]))).max() <= 3
    assert (each.id, each.moving, each.age, each.velocity) == (
        1,
        True,
        pytest.approx(2.96, abs=0.1),
        pytest.approx((50, 0), abs=5),
    )


@pytest.mark.parametrize("fps", [5, 25])
@pytest.mark.parametrize(
    "place", [np.s_[:, 120:185], np.s_[:, 150:158], np.s_[170:178, 90:220]], ids=["hidden", "post", "rail"]
)
def test_an_id_outlasts_what_is_in_front(place, fps):
    run = watch(footage(7.5, crossing(), before(place), fps=fps))
    assert ids(run) == {1}
    assert run.results[-1].objects


@pytest.mark.parametrize("hold", [60, 2], ids=["held", "learned"])
def test_an_id_outlasts_a_stop(hold):
    run = watch(
        footage(12, block(lambda t: (min(50 * t - 95, 100) + max(0, 50 * (t - 9)), 150) if t > 2 else None)),
        hold_seconds=hold,
    )
    assert [each.moving for each in run.between(5).results[0].objects] == [False]
    assert [(each.id, each.moving) for each in run.results[-1].objects] == [(1, True)]


@pytest.mark.parametrize("fps", [7, 25])
@pytest.mark.parametrize("colour", [BLUE, (40, 50, 190)], ids=["unlike", "alike"])
def test_two_who_cross_keep_their_ids(colour, fps):
    other = block(lambda t: (290 - 45 * (t - 2), 158) if t >= 2 else None, colour=colour)
    run = watch(footage(7, crossing(), other, fps=fps))
    first, last = ({each.id: each.box[0] for each in run.between(t).results[0].objects} for t in (3, 6.5))
    assert sorted(first, key=first.get) == sorted(last, key=last.get, reverse=True)
    assert len(ids(run)) == 2
    # While their true shapes are one region, both are still followed.
    merged = [cv2.connectedComponents(truth)[0] == 2 for truth in run.between(3, 6.5).truths]
    assert 2 in {
        len(result.objects)
        for result, is_one in zip(run.between(3, 6.5).results, merged, strict=True)
        if is_one
    }


@pytest.mark.parametrize(("speeds", "detections"), [((-8, 12), 1), ((8, 12), 2)], ids=["oncoming", "abreast"])
def test_a_blob_is_not_cut_while_two_pass_each_other_in_it(speeds, detections):
    mask, blobs, tracks = np.zeros((60, 60), np.uint8), np.zeros(1, BLOB), np.zeros(2, TRACK)
    mask[10:44, 18:25] = mask[10:44, 27:34] = mask[20:30, 25:27] = 1
    blobs[["left", "top", "right", "bottom", "area"]] = 18, 10, 34, 44, mask.sum()
    tracks["middle"], tracks["size"], tracks["velocity"][:, 0] = [(24, 27), (28, 27)], (9, 30), speeds
    tracks["id"], tracks["sightings"] = (1, 2), 10
    assert len(side_by_side(blobs, mask, tracks, np.arange(2))) == detections


def test_no_id_is_used_twice(tmp_path):
    subtractor, seen = ircur.Subtractor(), []
    for forget in (subtractor.clear, lambda: subtractor.configure(rank=2), subtractor.clear):
        seen += {
            each.id
            for t, frame, _ in footage(2, crossing(1.2))
            for each in subtractor.process(frame, t).objects
        }
        forget()
    subtractor.save(tmp_path / "model")
    subtractor = ircur.Subtractor.load(tmp_path / "model")
    seen += {
        each.id for t, frame, _ in footage(2, crossing(1.2)) for each in subtractor.process(frame, t).objects
    }
    assert seen == [1, 2, 3, 4]


def test_of_a_swarm_the_largest_are_followed():
    layout = Layout.of(480, 640, 1920)
    state = ModelState(layout)
    tracker = TrackerThatLearnsNoFalseTracks(state, RestlessMap(state))
    planes = layout.plane(np.uint8, 3).ravel()
    places = [(x, y) for x in range(3, 160, 8) for y in range(3, 150, 8)]
    sides = [5 if number % 3 == 0 else 4 for number in range(len(places))]
    for step in range(40):
        blobs = [
            (x + step, y, x + step + side, y + side, side**2, side**2, side**2 * 255, 999)
            for (x, y), side in zip(places, sides, strict=True)
        ]
        foreground = Foreground(np.array(blobs, BLOB), *layout.plane(np.uint8, 2))
        tick = Tick(step / 25, 0.04, elapsed=step / 25)
        boxed = tracker.update(foreground, planes, layout.plane(np.uint8), tick, Circumstances()).boxed
        tracker.restless_map.clear()
    assert len(places) > MOST_BLOBS == len(boxed) == len(tracker.ids())
    assert np.count_nonzero(boxed["area"] == 25) == sides.count(5)


def test_a_flock_is_no_new_scene():
    rng = np.random.default_rng(0)
    places, speeds = rng.uniform(0, (320, 240), (300, 2)), rng.normal(0, 25, (300, 2))

    def flock(picture, _, t):
        for place in ((places + speeds * t) % (320, 240)).astype(int).tolist() * (t > 2):
            cv2.circle(picture, place, 2, (20, 20, 20), -1)

    assert watch(footage(8, flock)).between(1).states == {"ready"}


def test_a_parked_car_lets_the_camera_rest(monkeypatch):
    subtractor, updates, update = ircur.Subtractor(hold_seconds=2), [], Tracker.update
    monkeypatch.setattr(Tracker, "update", lambda *given: updates.append(1) or update(*given))
    for t, frame, _ in footage(14, block(lambda t: (min(50 * t - 95, 100), 150) if t > 2 else None)):
        if t == 10:
            updates.clear()
        subtractor.process(frame, t)
    assert list(subtractor._engine.registry.lives) == [1]
    assert len(updates) <= 6


def test_vehicles_that_a_shadow_joins_are_two_objects():
    def pair(picture, truth, t):
        for left, size, colour in (
            (90, (50, 44), BLUE),
            (140, (30, 8), (5, 5, 5)),
            (170, (50, 44), (40, 50, 190)),
        ):
            block(lambda t, left=left, size=size: (left, 60 * (t - 2) - size[1]), size, colour)(
                picture, truth, t
            )

    assert {len(result.objects) for result in watch(footage(5, pair)).between(3.5).results} == {2}
