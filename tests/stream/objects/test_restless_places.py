"""Where the view is restless, the model learns under the mask and a track must travel. Nowhere else."""

import numpy as np
import pytest

import ircur
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Engine
from ircur.stream.objects.restless import OFTEN
from support import nuisances
from support.nuisances import from_five_seconds, has_a_box
from support.scenes import SCENE_CHANGES, block, crossing, footage, watch

FLAG = from_five_seconds(nuisances.flag(np.random.default_rng(0)))


def played(frames, engine=None):
    engine = engine or Engine(ircur.Settings())
    return engine, [engine.process(frame, t) for t, frame, _ in frames]


def restless_share(engine):
    return np.mean(engine.segmenter.restless_map.counts >= OFTEN)


def share_boxed(run):
    return np.mean([has_a_box(*pair) for pair in zip(run.results, run.truths, strict=True) if pair[1].any()])


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_in_the_wind_has_no_box_and_someone_who_walks_before_it_has(seed):
    tree = nuisances.bough(np.random.default_rng(seed))
    run = watch(footage(48, tree, crossing(45, y=60, size=(18, 46)), fps=10))
    windy = run.between(20, 45)
    assert np.mean([bool(result.boxes) for result in windy.results]) <= 0.03
    assert np.mean([result.foreground_fraction for result in windy.results]) < 0.002
    assert run.between(45.5).f_measure > 0.85
    assert share_boxed(run.between(46)) >= 0.9


def test_what_keeps_flipping_is_learned_though_it_was_taken_for_an_object():
    """The flag is hoisted after the scene was learned, so at first it is one."""
    run = watch(footage(60, FLAG, fps=10))
    at_first, later = (
        np.mean([result.foreground_fraction for result in part.results])
        for part in (run.between(5.5, 7), run.between(45))
    )
    assert later < at_first / 10


def through_a_doorway(t):
    """Every six seconds someone appears in it, hesitates, and walks off."""
    return (200 - 60 * max(t % 6 - 2, 0), 120) if t > 6 else None


@pytest.mark.parametrize(
    "actors",
    [
        [
            block(lambda t, lane=lane: ((90 * t + 70 * lane) % 400 - 40, 170 + 20 * lane), size=(30, 14))
            for lane in range(3)
        ],
        [block(through_a_doorway, size=(20, 50))],
        [block(lambda t: (8 * (t - 2) % 340 - 20, 140), size=(20, 24))],
    ],
    ids=["road", "doorway", "slow path"],
)
def test_a_way_that_is_taken_again_and_again_does_not_become_restless(actors):
    engine, _ = played(footage(150, *actors, fps=8))
    assert restless_share(engine) == 0


def test_the_map_outlasts_a_relearn():
    def night(picture, t):
        return SCENE_CHANGES["infrared"](picture) if t > 40 else picture

    run = watch(footage(50, nuisances.screen(np.random.default_rng(0)), disturb=night, fps=10))
    assert "relearning" in run.between(40, 42).states
    assert not any(result.boxes for result in run.between(35).results)


def test_the_map_outlasts_a_restart(tmp_path):
    before, results = played(footage(30, FLAG, fps=10))
    assert any(result.boxes for result in results)
    archive.write(tmp_path / "small", *before.contents(whole=False))
    after = Engine(ircur.Settings())
    after.adopt(Engine.load(tmp_path / "small"))
    assert restless_share(after) == pytest.approx(restless_share(before), rel=0.02)
    _, results = played(footage(20, nuisances.flag(np.random.default_rng(0)), fps=10), after)
    assert not any(result.boxes for result in results)


def test_the_map_outlasts_a_lull_and_fades_once_the_wind_has_gone():
    engine, _ = played(footage(30, FLAG, fps=10))
    windy = restless_share(engine)
    assert windy > 0.01
    calm = [(30 + t, frame, truth) for t, frame, truth in footage(480, fps=1)]
    played(calm[:45], engine)
    assert restless_share(engine) > windy / 2
    played(calm[45:], engine)
    assert restless_share(engine) == 0


def test_something_large_has_its_box_within_three_frames_in_a_restless_place():
    lorry = block(
        lambda t: (60 * (t - 70) + 10, 20) if t >= 70 else None, size=(130, 100), colour=(200, 190, 40)
    )
    run = watch(footage(71, nuisances.flag(np.random.default_rng(0)), lorry, fps=10))
    assert not run.between(69.5, 70).results[-1].boxes
    assert share_boxed(run.between(70.15)) == 1
