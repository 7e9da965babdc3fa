"""Each setting moves the result the way its docstring says."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.settings import SettingKeywords
from support.scenes import HEIGHT, WIDTH, block, crossing, footage, street, watch

LOWER_HALF = [[[0, 0.5], [1, 0.5], [1, 1], [0, 1]]]


def test_every_setting_is_a_documented_keyword():
    assert list(SettingKeywords.__annotations__) == list(ircur.Settings.model_fields)
    assert all(field.description for field in ircur.Settings.model_fields.values())


def test_sensitivity_finds_fainter_objects():
    def faint(picture, truth, t):
        for step, left in zip((10, 14, 50), (20, 120, 220), strict=True):
            if t >= 2:
                picture[160:190, left : left + 40] = 110 + step * np.float32([1, -0.4, 0.4])

    found = [
        watch(footage(2.5, faint), sensitivity=value).results[-1].foreground_fraction for value in (0, 0.5, 1)
    ]
    assert found[0] < found[1] < found[2]


def test_min_area_drops_small_blobs():
    actors = crossing(), crossing(y=120, size=(10, 10))
    counts = [len(watch(footage(3, *actors), min_area=area).results[-1].boxes) for area in (0, 0.005, 0.05)]
    assert counts == [2, 1, 0]


@pytest.mark.parametrize("form", ["polygons", "array", "booleans", "file"])
def test_ignored_areas_are_never_foreground(form, tmp_path):
    image = np.repeat(np.uint8([0, 255]), 50)[:, None].repeat(80, axis=1)
    cv2.imwrite(str(tmp_path / "mask.png"), image)
    ignore = {"polygons": LOWER_HALF, "array": image, "booleans": image > 0, "file": tmp_path / "mask.png"}[
        form
    ]
    mask = watch(footage(3, crossing(y=95)), ignore=ignore, shadows=True).masks[-1]
    assert mask[: HEIGHT // 2].any()
    assert not mask[HEIGHT // 2 :].any()


def test_ignored_areas_are_never_sampled():
    def screen(picture, _, t):
        picture[60:] = np.random.default_rng(round(t * 25)).uniform(0, 255, 3)

    run = watch(footage(4, screen, crossing(y=5)), ignore=[[[0, 0.24], [1, 0.24], [1, 1], [0, 1]]])
    assert run.between(1).states == {"ready"}
    assert run.between(2.3).f_measure > 0.9


def test_everything_may_be_ignored():
    run = watch(footage(3, crossing()), ignore=[[[0, 0], [1, 0], [1, 1], [0, 1]]])
    assert (run.most_foreground, run.results[-1].state) == (0, "ready")


def test_max_size_coarsens_outlines():
    scene = {"size": (31, 49), "speed": 37}
    fine, coarse = (watch(footage(4, crossing(**scene)), max_size=size).between(2.3) for size in (1920, 100))
    assert coarse.masks.shape == fine.masks.shape
    assert 0.85 < coarse.f_measure < fine.f_measure


def test_fps_makes_a_second_last_more_frames():
    def frames_held(fps):
        subtractor, parked = (
            ircur.Subtractor(fps=fps, hold_seconds=2),
            block(lambda t: (99, 150) if t >= 2 else None),
        )
        return sum(subtractor.apply(frame).any() for _, frame, _ in footage(7, parked))

    assert 3 < frames_held(40) / frames_held(10) < 4.5


def test_a_narrower_value_range_finds_fainter_objects():
    frames = [
        (t, frame[..., 1].astype(np.uint16) + 5000, truth) for t, frame, truth in footage(3, crossing())
    ]
    assert watch(frames, value_range=(0, 65535)).most_foreground == 0
    assert watch(frames, value_range=(5000, 5255)).between(2.3).f_measure > 0.95


def two_lamps(t):
    left = np.linspace(1, 0, WIDTH, dtype=np.float32)[:, None]
    return street() * (1 + 0.2 * np.sin(0.9 * t) * (2 * left - 1))


def test_a_higher_rank_follows_independent_lights():
    def error(rank):
        subtractor, errors = ircur.Subtractor(rank=rank, fps=5), []
        for t, frame, _ in footage(25, scenery=two_lamps, fps=5):
            subtractor.apply(frame)
            errors.append(np.abs(subtractor.getBackgroundImage() - two_lamps(t)).mean())
        return np.mean(errors[-35:])

    assert error(3) < error(1) / 2


def test_a_longer_window_learns_slower():
    def stain(picture, _, t):
        picture[170:200, 100:140] += 6 * (t >= 20)

    def learned(window):
        subtractor = ircur.Subtractor(window_frames=window, rank=1, fps=3)
        for _, frame, _ in footage(25, stain, fps=3):
            subtractor.apply(frame)
        return (subtractor.getBackgroundImage() - street())[175:195, 105:135].mean()

    assert learned(4) > learned(24) + 2


def test_the_seed_decides_the_samples():
    def background(seed):
        subtractor = ircur.Subtractor(seed=seed)
        for _, frame, _ in footage(1):
            subtractor.apply(frame)
        return subtractor.getBackgroundImage()

    assert np.array_equal(background(1), background(1))
    assert not np.array_equal(background(1), background(2))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sensitivty": 1}, "did you mean sensitivity"),
        ({"history": 500}, "did you mean hold_seconds"),
        ({"sensitivity": 2}, "sensitivity must be less than or equal to 1"),
        ({"hold_seconds": float("nan")}, "hold_seconds"),
        ({"value_range": (5, 5)}, "low under high"),
        ({"ignore": [[[0, 0], [100, 0], [0, 100]]]}, "fractions"),
        ({"ignore": [[0, 0], [1, 0], [0, 1]]}, "list of polygons"),
        ({"ignore": "absent.png"}, "cannot read"),
    ],
)
def test_an_impossible_setting_names_its_fix(settings, message):
    with pytest.raises(ValueError, match=message):
        ircur.Subtractor(**settings)
