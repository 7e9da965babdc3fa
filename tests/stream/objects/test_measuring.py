"""Objects for measuring: their own pixels, and a background that the user gives."""

import dataclasses
import json
import pickle

import cv2
import numpy as np
import pytest

import ircur
from support.events import events_of, types
from support.scenes import SPECKS, block, crossing, footage, overlap, route, street, watch

EMPTY = (street() + 0.5).astype(np.uint8)


def fish(angle):
    def draw(picture, truth, t):
        if t > 2:
            cv2.ellipse(truth, (round(40 * t - 20), 170), (28, 9), angle, 0, 360, 255, cv2.FILLED)
            picture[truth > 0] = 40, 50, 190

    return draw


def in_the_frame(each, shape):
    x, y, width, height = each.box
    whole = np.zeros(shape, np.uint8)
    whole[y : y + height, x : x + width] = each.mask
    return whole


@pytest.mark.parametrize("angle", [0, 30, 90, 150])
def test_an_object_tells_its_pixels_centroid_area_and_angle(angle):
    run = watch(footage(5, fish(angle), fps=10), shadows=True)
    (each,), truth = run.results[-1].objects, run.truths[-1]
    run.results[-1].mask[:] = 0  # A caller may draw on it.
    assert overlap(in_the_frame(each, truth.shape), truth) > 0.88
    assert each.centroid == pytest.approx((176, 170), abs=1)
    assert each.area == np.count_nonzero(each.mask) == pytest.approx(np.count_nonzero(truth), rel=0.1)
    assert 0 <= each.angle < 180
    assert abs((each.angle - angle + 90) % 180 - 90) < 3


def test_no_pixel_belongs_to_two_objects():
    other = block(lambda t: (290 - 45 * (t - 2), 158) if t >= 2 else None, colour=(190, 70, 30))
    for result in watch(footage(7, crossing(), other, fps=10)).between(3.5, 6).results:
        first, second = (in_the_frame(each, result.mask.shape) for each in result.objects)
        assert not (first & second).any()
        assert overlap(first | second, result.mask) > 0.8


def test_an_object_is_still_plain_data():
    (each,) = watch(footage(4, crossing(), fps=10)).results[-1].objects
    copied = pickle.loads(pickle.dumps(each))
    assert (copied, copied.centroid) == (each, each.centroid)
    assert json.dumps(vars(each)) == json.dumps(dataclasses.asdict(each))
    assert ircur.TrackedObject(1, [10, 20, 3, 5], (0, 0), moving=False, age=0).centroid == (11, 22)


def test_the_anchor_decides_who_is_in_a_zone_and_who_crosses():
    places = {
        "zones": {"band": [[0, 0.68], [1, 0.68], [1, 0.78], [0, 0.78]]},
        "lines": {"post": [[0.5, 0.68], [0.5, 0.78]]},
    }
    scene = list(footage(7, crossing(), fps=10))
    assert not events_of(scene, "zone_enter", "line", **places)
    assert types(events_of(scene, "zone_enter", "line", anchor="centroid", **places)) == [
        "zone_enter",
        "line_cross",
    ]


@pytest.mark.parametrize(
    "background",
    [
        EMPTY,
        cv2.resize(EMPTY, (640, 480), interpolation=cv2.INTER_CUBIC),
        (EMPTY * 0.75).astype(np.uint8),
        EMPTY / 255,
    ],
    ids=["as it is", "larger", "darker", "floats"],
)
def test_with_a_background_an_animal_is_found_at_once_however_long_it_rests(background):
    animal = route((70, 100), (73, 200), size=(24, 14), colour=(30, 30, 30))
    run = watch(footage(75, animal, fps=3), background=background, hold_seconds=False)
    assert [[each.id for each in result.objects] for result in run.results[1:]] == [[1]] * (
        len(run.results) - 1
    )
    assert {run.results[number].objects[0].state for number in (1, 200)} == {"dormant"}
    assert run.f_measure > 0.9


def test_with_a_background_an_animal_is_in_its_zone_from_the_start():
    animal = route((20, 100), (22, 200), size=(24, 14), colour=(30, 30, 30))
    nest = {"nest": [[0.2, 0.5], [0.45, 0.5], [0.45, 0.8], [0.2, 0.8]]}
    _, leave = events_of(footage(23, animal, fps=5), "zone", zones=nest, background=EMPTY)
    assert leave["duration"] == pytest.approx(20.5, abs=0.5)


def test_an_animal_that_turns_is_one_object_at_every_angle():
    def circler(picture, truth, t):
        middle = round(160 + 50 * np.cos(t)), round(130 + 50 * np.sin(t))
        cv2.ellipse(truth, middle, (24, 9), np.degrees(t) + 90, 0, 360, 255, cv2.FILLED)
        picture[truth > 0] = 30

    run = watch(footage(13, circler, fps=10), background=EMPTY)
    assert {tuple(each.id for each in result.objects) for result in run.results[3:]} == {(1,)}


def test_a_background_may_be_a_file_and_serves_grey_frames_and_a_checkpoint(tmp_path):
    cv2.imwrite(str(tmp_path / "empty.png"), EMPTY)
    subtractor = ircur.Subtractor(background=tmp_path / "empty.png")
    subtractor.save(tmp_path / "model")
    (tmp_path / "empty.png").unlink()
    _, frame, truth = next(footage(1, block(lambda _: (100, 150), colour=(250, 250, 250))))
    for each in (subtractor, ircur.Subtractor.load(tmp_path / "model")):
        masks = [each.apply(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)) for _ in range(2)]
        assert overlap(masks[1], truth) > 0.8


def test_what_only_the_background_has_leaves_no_ghost():
    _, with_a_box, _ = next(footage(1, block(lambda _: (100, 150))))
    assert watch(footage(5, fps=10), background=with_a_box).results[-1].foreground_fraction < SPECKS


def test_a_background_of_another_shape_is_refused_and_loses_nothing():
    subtractor = ircur.Subtractor(background=EMPTY)
    subtractor.process(EMPTY)
    with pytest.raises(ValueError, match=r"background is 320×240.*320×120; give a picture of the same view"):
        subtractor.process(EMPTY[:120])
    assert subtractor.getBackgroundImage().shape == EMPTY.shape


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"background": "missing.png"}, "background: cannot read the picture missing.png"),
        ({"background": 5}, "background must be a path, or a picture"),
        ({"anchor": "head"}, "anchor must be 'feet' or 'centroid'"),
        ({"hold_seconds": True}, "hold_seconds must be a number of seconds, or false"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ircur.Subtractor(**settings)
