import tracemalloc

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.engine import Engine
from ircur.stream.hindsight.lookahead import with_hindsight
from ircur.stream.hindsight.stills import judge_stills
from support.scenes import SPECKS, Run, block, crossing, footage, overlap


def in_hindsight(frames):
    times, pictures, truths = zip(*frames, strict=True)
    found = with_hindsight(Engine(ircur.Settings()), lambda _: zip(times, pictures, strict=True))
    return Run(np.array(times), [result for _, result in found], list(truths))


def leaving(after):
    return block(lambda t: (140 + 60 * max(0, t - after), 150))


@pytest.mark.parametrize("actor", [crossing(0), leaving(2), leaving(7)], ids=["walks", "waits", "waits long"])
def test_someone_in_the_first_frame_is_found_there_and_leaves_no_ghost(actor):
    frames = list(footage(11, actor, fps=10))
    run = in_hindsight(frames)
    assert {result.state for result in run.results} == {"ready"}
    assert run.between(0, 0.05).f_measure > 0.9
    assert run.f_measure > 0.95


@pytest.mark.parametrize("actor", [leaving(2), leaving(7)], ids=["waits", "waits long"])
def test_mog2_cannot_find_someone_who_waits_from_the_first_frame(actor):
    mog2 = cv2.createBackgroundSubtractorMOG2(detectShadows=False)
    pairs = [(mog2.apply(frame), truth) for _, frame, truth in footage(2, actor, fps=10)]
    assert max(overlap(mask, truth) for mask, truth in pairs) < 0.5


def test_an_empty_recording_stays_empty_whatever_comes_later():
    run = in_hindsight(list(footage(12, block(lambda t: (100, 100) if t > 3 else None), fps=10)))
    assert run.between(0, 3).most_foreground < SPECKS
    assert run.between(3.1).f_measure > 0.95


def test_visitors_who_fill_most_of_the_opening_leave_no_trace_in_its_empty_start():
    def shadow(picture, _, t):
        picture[195:215, 90:150] *= 0.8 if t > 3 else 1

    run = in_hindsight(list(footage(12, shadow, block(lambda t: (100, 150) if t > 3 else None), fps=10)))
    assert run.between(0, 3).most_foreground < SPECKS


@pytest.mark.parametrize("count", [1, 2, 6])
def test_a_recording_of_a_few_frames(count):
    assert in_hindsight(list(footage(count / 25))).most_foreground < SPECKS


def test_hours_of_changing_light_are_followed_in_steady_memory():
    def day(picture, t):
        return (
            picture
            * (0.7 + 0.3 * np.cos(t / 900 + np.linspace(0, 1, picture.shape[1], dtype=np.float32)))[:, None]
        )

    def read(_):
        return ((t, picture) for t, picture, _ in footage(7200, disturb=day, fps=0.2))

    used = []
    tracemalloc.start()
    for _, result in with_hindsight(Engine(ircur.Settings()), read):
        assert not result.boxes
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert min(used[-100:]) < min(used[100:200]) + 500_000


def test_an_animal_that_stands_in_half_of_the_stills_is_found_in_each():
    def animal(t):
        return (140 + 3 * t % 7, 150) if t % 2 else None

    def night(picture, t):
        return picture.mean(axis=2, keepdims=True).repeat(3, axis=2) * (0.5 + 0.02 * t)

    shots = list(footage(16, block(animal, (60, 40), (135, 135, 135)), disturb=night, fps=1))
    results = judge_stills([picture for _, picture, _ in shots], ircur.Settings())
    assert [bool(result.boxes) for result in results] == [bool(truth.any()) for *_, truth in shots]


def by_night(picture, t):
    return 0.6 * picture.mean(axis=2, keepdims=True).repeat(3, axis=2)


def found_in_stills(*actors, disturb):
    shots = list(footage(14, *actors, disturb=disturb, fps=1))
    results = judge_stills([picture for _, picture, _ in shots], ircur.Settings())
    return [bool(each.boxes) for each in results], [bool(truth.any()) for *_, truth in shots]


def test_stills_under_a_floodlight_have_a_background_of_their_own():
    beam = np.ones((240, 320, 1), np.float32)
    beam[:, :130] = 0.15
    animal = block(lambda t: (30, 150) if t == 2 else None, (60, 40), (250, 250, 250))
    found, wanted = found_in_stills(animal, disturb=lambda picture, t: by_night(picture, t) * beam ** (t < 5))
    assert found == wanted


def test_a_large_animal_that_stays_for_a_burst_of_stills_is_no_other_light():
    found, wanted = found_in_stills(
        block(lambda t: (20, 60) if 3 < t < 8 else None, (190, 150), (235,) * 3), disturb=by_night
    )
    assert found == wanted


def test_a_pale_animal_in_a_still_by_infrared_is_no_patch_of_light():
    def pale(picture, truth, t):
        cv2.ellipse(truth, (160, 190), (26, 13), 0, 0, 360, 255 * (t == 6), -1)
        picture += cv2.GaussianBlur(truth, (0, 0), 2)[..., None] * np.float32(0.2)

    found, wanted = found_in_stills(pale, disturb=by_night)
    assert found == wanted
