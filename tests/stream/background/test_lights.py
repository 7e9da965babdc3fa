"""Lights are components of the model."""

import numpy as np
import pytest

import ircur
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Engine
from support import lights
from support.scenes import SPECKS, block, footage, street, watch

SHAPE = street().shape
WALKER = block(lambda t: (10 + 45 * (t - 2) % 270, 150) if t >= 2 else None)


def under(light):
    return lambda picture, t: picture * np.float32(light(t))


@pytest.mark.parametrize("kind", lights.TUNED_ON + lights.HELD_OUT, ids=lambda kind: kind.__name__)
def test_people_are_found_under_a_light(kind):
    light = under(kind(SHAPE, np.random.default_rng(0)))
    # Sharp light on the plain road is held as an object where it touches the walker.
    least = 0.7 if kind in (lights.blinds, lights.dappled_sun) else 0.85
    assert watch(footage(20, WALKER, disturb=light, fps=12)).between(2.5).f_measure > least


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("make", [lights.pool, lights.patch], ids=["soft", "sharp"])
def test_a_new_light_gives_no_box_and_is_a_component_within_two_seconds(make, seed):
    lit, engine = make(SHAPE, np.random.default_rng(seed)), Engine(ircur.Settings())
    for t, frame, _ in footage(5, disturb=under(lambda t: 0.5 + 0.5 * lit * (t >= 3))):
        result = engine.process(frame, t)
        assert t < 1 or (result.boxes, result.state) == ([], "ready")
    assert engine.take_figures().rank >= 2
    assert np.abs(engine.background_image() - frame.astype(int)).mean() < 3


@pytest.mark.parametrize("seed", range(3))
def test_an_animal_that_fidgets_in_one_place_is_not_learned_with_a_new_light(seed):
    def grazing(picture, truth, t):
        """It has not come from anywhere, and lifts its head now and then."""
        head = 12 * (t % 2 > 1)
        block(lambda t: (250, 170) if t >= 2 else None, (44, 26))(picture, truth, t)
        block(lambda t: (250, 170 - head) if t >= 2 else None, (12, 20))(picture, truth, t)

    lit = np.zeros(SHAPE)
    lit[:, :200] = lights.pool(SHAPE, np.random.default_rng(seed))[:, :200]
    run = watch(footage(9, grazing, disturb=under(lambda t: 0.6 + 0.4 * lit * (t >= 6.1)), fps=15))
    later = run.between(6)
    assert min(mask[truth > 0].mean() for mask, truth in zip(later.masks, later.truths, strict=True)) > 230


def screen(strength):
    """It gives its own light, in detail that no smooth gain could follow."""
    picture = street() * 0.6
    picture[40:100, 120:210] += strength * np.kron(
        np.random.default_rng(0).uniform(20, 110, (10, 15, 3)), np.ones((6, 6, 1))
    )
    return picture


def trained(scenery, **settings):
    engine = Engine(ircur.Settings(**settings))
    for t, frame, _ in footage(16, scenery=lambda t: scenery(float(3 <= t < 9)), fps=10):
        engine.process(frame, t)
    return engine


def error_at_its_return(engine, scenery, strength):
    _, frame, _ = next(footage(1, scenery=lambda _: scenery(strength)))
    result = engine.process(frame, None)
    assert result.foreground_fraction < SPECKS
    return np.abs(engine.background_image() - scenery(strength))


def striped(strength):
    return street() * (
        0.5
        + 0.45
        * strength
        * lights.patch(SHAPE, np.random.default_rng(0))
        * (np.arange(240) // 8 % 2)[:, None, None]
    ).astype(np.float32)


@pytest.mark.parametrize("scenery", [striped, screen])
def test_a_known_light_is_background_at_once_an_hour_later_at_any_strength(scenery):
    engine, dark = (
        trained(scenery, hold_seconds=2),
        [frame for _, frame, _ in footage(1, scenery=lambda _: scenery(0))],
    )
    for second in range(0, 3600, 8):
        engine.process(dark[second % 25], 20 + second)
    for strength in (1, 0.5, 1.3):
        assert error_at_its_return(engine, scenery, strength).mean() < 4


@pytest.mark.parametrize("whole", [True, False])
def test_a_checkpoint_keeps_the_lights(tmp_path, whole):
    archive.write(tmp_path / "model", *trained(striped).contents(whole))
    engine = Engine.load(tmp_path / "model")
    for _, frame, _ in footage(6, scenery=lambda _: striped(0)):
        engine.process(frame, None)
    assert error_at_its_return(engine, striped, 1).mean() < 4


def test_no_single_picture_could_hold_them():
    """The best gain on the dark scene leaves the lit one far off, so it takes a second component."""
    dark, lit = striped(0), striped(1)
    gain = np.sum(dark * lit) / np.sum(dark * dark)
    assert np.abs(gain * dark - lit)[lit > dark + 10].mean() > 12
