"""What the masks must get right, each on a generated scene."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.adapters.demo_scene import DemoScene
from support.scenes import (
    HARMLESS,
    HEIGHT,
    SCENE_CHANGES,
    SPECKS,
    WIDTH,
    block,
    crossing,
    footage,
    overlap,
    precipitation,
    shifted,
    street,
    watch,
)

STORED_DEMO_F = 0.93  # lower only for a gain that the labelled video shows


def demo(seconds, size=(640, 360), fps=25, seed=0):
    scene = DemoScene(*size, seed)
    return ((index / fps, *scene.frame(index / fps)) for index in range(round(seconds * fps)))


@pytest.mark.parametrize("seed", [0, 1])
def test_accuracy_on_the_demo_scene_holds(seed):
    assert watch(demo(16, seed=seed)).f_measure >= STORED_DEMO_F


@pytest.mark.parametrize("name", HARMLESS)
def test_an_empty_scene_gives_empty_masks(name):
    run = watch(footage(7, disturb=HARMLESS[name]))
    assert run.most_foreground < SPECKS
    assert run.between(1).states == {"ready"}


@pytest.mark.parametrize("name", HARMLESS)
def test_objects_are_found_meanwhile(name):
    assert watch(footage(7, crossing(), disturb=HARMLESS[name])).between(2.5).f_measure > 0.9


@pytest.mark.parametrize("back", [False, True], ids=["to", "from"])
@pytest.mark.parametrize("name", SCENE_CHANGES)
def test_a_new_scene_is_relearned_within_two_seconds(name, back):
    def disturb(picture, t):
        return SCENE_CHANGES[name](picture) if (t >= 3) != back else picture

    run = watch(footage(6, disturb=disturb))
    assert "relearning" in run.between(3, 4).states
    assert run.most_foreground < 0.05
    assert run.between(5).states == {"ready"}
    assert run.between(5).most_foreground < SPECKS


def test_whoever_switches_the_light_back_on_is_seen():
    person = block(lambda t: (140, 150) if t >= 6 else None)
    dark = SCENE_CHANGES["one lamp left"]
    run = watch(footage(7, person, disturb=lambda picture, t: dark(picture) if 3 <= t < 6 else picture))
    assert run.between(6.2, 6.6).states == {"relearning"}
    assert run.between(6.2).f_measure > 0.93


def test_a_flash_changes_nothing():
    run = watch(footage(5, crossing(), disturb=lambda picture, t: picture * (4 if t == 3 else 1)))
    assert run.between(3.01).states == {"ready"}
    assert run.between(3.01).f_measure > 0.95


def test_a_lorry_that_rushes_over_most_of_the_view_is_no_new_scene():
    run = watch(
        footage(4, block(lambda t: (900 * (t - 2) - 250, 0), size=(250, HEIGHT), colour=(30, 30, 60)))
    )
    assert run.between(1).states == {"ready"}
    assert run.between(2).f_measure > 0.97


def test_an_object_that_fills_half_the_view_is_no_new_scene():
    run = watch(footage(6, block(lambda t: (min(0, 100 * t - 400), 0), size=(180, HEIGHT))))
    assert run.between(1).states == {"ready"}
    assert run.between(2.5).f_measure > 0.97


@pytest.mark.parametrize("hold", [2, 5])
def test_a_stopped_object_is_held_then_learned_and_leaves_no_ghost(hold):
    leaves = 6 + hold
    parked = block(lambda t: (min(100 * t - 200, 100) + max(0, 200 * (t - leaves)), 150))
    run = watch(footage(leaves + 3, parked), hold_seconds=hold)
    assert run.between(3, 2.6 + hold).f_measure > 0.95
    assert run.between(3.6 + hold, leaves).most_foreground < SPECKS
    assert run.between(leaves + 2).most_foreground < SPECKS


@pytest.mark.parametrize("leaves", [0.2, 4])
def test_the_ghost_of_an_object_in_the_first_frame_goes(leaves):
    subtractor, early = ircur.Subtractor(), block(lambda t: (100 + max(0, 200 * (t - leaves)), 150))
    for _, frame, _ in footage(leaves + 2.2, early):
        mask = subtractor.apply(frame)
    assert np.mean(mask > 0) < SPECKS
    assert np.abs(subtractor.getBackgroundImage() - street())[155:195, 105:125].mean() < 5


def test_a_spot_of_sunlight_that_was_shaded_for_a_while_is_known_again():
    spot = cv2.GaussianBlur(cv2.circle(np.zeros((240, 320), np.float32), (150, 190), 9, 45, -1), (0, 0), 0.7)
    run = watch(footage(16, scenery=lambda t: street() + spot[..., None] * (not 8 < t < 12), fps=10))
    assert run.between(13.5).most_foreground < SPECKS


def test_a_shaking_camera():
    offsets = np.random.default_rng(3).uniform(-5, 5, (200, 2))

    def shaken(frames):
        for (t, picture, truth), (dx, dy) in zip(frames, offsets, strict=False):
            yield t, shifted(picture, dx, dy), np.uint8(255) * (shifted(truth, dx, dy) > 127)

    run = watch(shaken(footage(7, crossing(3))))
    assert run.between(1, 3).most_foreground < SPECKS
    assert run.between(1).states == {"ready"}
    assert run.between(3.2).f_measure > 0.92


def leaves(t):
    foliage = cv2.resize(
        np.random.default_rng(0).uniform(0.3, 1.6, (30, 80)).astype(np.float32), (WIDTH, 120)
    )
    y, x = np.mgrid[:120, :WIDTH].astype(np.float32)
    sway = 4 * np.sin(4 * t + x / 23 + y / 17), 2 * np.sin(5 * t + x / 13)
    foliage = cv2.remap(foliage, x + sway[0], y + sway[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return np.vstack([street()[:120], foliage[..., None] * np.float32([50, 130, 70])])


def water(t):
    ripples = np.random.default_rng(round(t * 12)).normal(0, 28, (60, 40)).astype(np.float32)
    return np.vstack(
        [street()[:120], cv2.resize(ripples, (WIDTH, 120))[..., None] + np.float32([170, 140, 110])]
    )


def test_a_grey_boat_on_water_is_no_shadow():
    def without_colour(picture, _):
        return picture.mean(axis=2, keepdims=True)

    boat = crossing(4, size=(70, 30), colour=(80, 80, 80))
    assert watch(footage(7, boat, scenery=water, disturb=without_colour)).between(4.2).f_measure > 0.85


@pytest.mark.parametrize("scenery", [leaves, water])
def test_restless_scenery_is_background_and_an_object_before_it_is_not(scenery):
    run = watch(footage(9, crossing(4), scenery=scenery))
    assert run.between(2, 4).most_foreground < SPECKS
    assert run.between(4.2).f_measure > 0.9


@pytest.mark.parametrize("noise", [8, 25])
@pytest.mark.parametrize(
    "scenery",
    [lambda t: np.full((HEIGHT, WIDTH, 3), 100.0), lambda t: np.vstack([water(t)[120:]] * 2)],
    ids=["wall", "sea"],
)
def test_a_scene_without_fixed_edges_settles(scenery, noise):
    run = watch(footage(7, scenery=scenery, noise=noise)).between(2)
    assert run.states == {"ready"}
    assert run.most_foreground < 0.002


def test_a_swaying_tree_gets_no_boxes():
    scene = DemoScene(traffic=False)
    run = watch((index / 15, scene.frame(index / 15)[0], None) for index in range(240))
    assert not any(result.boxes for result in run.between(1).results)


@pytest.mark.parametrize("kind", ["rain", "snow", "insects"])
def test_weather_gets_no_boxes_but_a_distant_walker_does(kind):
    weather = precipitation(kind)
    assert not any(result.boxes for result in watch(footage(6, weather)).between(1).results)
    run = watch(footage(6, crossing(2, speed=12, y=125, size=(5, 12), colour=(40, 35, 30)), weather)).between(
        2.5
    )
    found = [
        any(truth[y : y + h, x : x + w].any() for x, y, w, h in result.boxes)
        for result, truth in zip(run.results, run.truths, strict=True)
    ]
    assert np.mean(found) > 0.95


def cast_shadow(depth, blur, start=2):
    def shade(picture, _, t):
        if t >= start:
            area, x = np.zeros((HEIGHT, WIDTH), np.float32), round(35 + 25 * (t - start))
            area[180:200, x : x + 60] = 1
            picture *= 1 - depth * cv2.GaussianBlur(area, (0, 0), blur)[..., None]

    return shade


@pytest.mark.parametrize(
    ("depth", "blur"), [(0.3, 2), (0.35, 0.5), (0.55, 0.5)], ids=["soft", "sharp", "hard"]
)
def test_a_cast_shadow_is_not_foreground(depth, blur):
    run = watch(footage(7, cast_shadow(depth, blur), crossing(speed=25)), shadows=True).between(3)
    assert run.f_measure > 0.95
    assert set(np.unique(run.masks)) == {0, 127, 255}
    assert np.mean(run.masks[-1][183:197, 165:215] == 127) > 0.9


def test_shadows_are_zero_unless_asked_for():
    assert set(np.unique(watch(footage(3, cast_shadow(0.3, 2), crossing(speed=25))).masks)) == {0, 255}


@pytest.mark.parametrize("colour", [(40, 50, 190), (25, 25, 25), (150, 150, 150), (78, 77, 76)])
def test_a_plain_object_has_a_tight_outline_and_no_holes(colour):
    run = watch(footage(5, crossing(y=161, speed=37, size=(61, 57), colour=colour))).between(2.5)
    assert run.f_measure > 0.97
    for result, truth in zip(run.results, run.truths, strict=True):
        assert result.mask[cv2.erode(truth, np.ones((7, 7))) > 0].all()
        assert np.abs(np.subtract(result.boxes, [cv2.boundingRect(truth)])).max() <= 3


def test_like_masks_at_5_and_30_frames_a_second():
    slow, fast = watch(demo(8, fps=5)), watch(demo(8, fps=30))
    assert overlap(slow.masks, fast.masks[::6]) > 0.95


def test_like_masks_at_360p_and_1080p():
    large = list(demo(5, (1920, 1080), fps=6))
    small = watch(
        (t, cv2.resize(frame, (640, 360), interpolation=cv2.INTER_AREA), None) for t, frame, _ in large
    )
    assert overlap(small.masks, watch(large).masks[:, 1::3, 1::3]) > 0.93


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: t + 86_400 * (t > 4),
        lambda t: t - 1e9 * (t > 4),
        lambda t: min(t, 3),
        lambda t: -t,
        lambda t: t // 0.2 * 0.2,
        lambda t: np.nan if 3 < t < 4 else np.inf if 4 < t < 5 else t,
    ],
    ids=["jump", "jump back", "stuck", "backwards", "coarse", "not finite"],
)
def test_odd_timestamps_do_no_harm(stamp):
    parked = block(lambda t: (min(100 * t - 200, 100), 150))
    run = watch((stamp(t), frame, truth) for t, frame, truth in footage(7, parked))
    assert overlap(run.masks[60:], np.array(run.truths[60:])) > 0.95
    assert run.results[-1].state == "ready"


@pytest.mark.parametrize("share", [0.5, 0.9])
def test_someone_who_walks_up_and_fills_the_view_is_an_object_whatever_the_exposure_does(share):
    def visitor(picture, truth, t):
        if (near := np.interp(t, [2, 4, 8, 10], [0, 1, 1, 0])) > 0:
            x, width = (
                round(WIDTH * (0.65 * near - 0.15) + 5 * np.sin(2 * t)),
                round(WIDTH * share * (0.1 + 0.4 * near)),
            )
            cv2.ellipse(truth, (x, HEIGHT), (width, round(2.2 * width)), 0, 0, 360, 255, -1)
            picture[truth > 0] = (50, 35, 70)
            picture *= 1 + 0.3 * near

    run = watch(footage(12, visitor))
    assert (run.between(1).states, run.f_measure > 0.95) == ({"ready"}, True)
    assert run.between(10.5).most_foreground < SPECKS
