"""The work follows what has changed, and the masks do not suffer."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.engine import Engine
from ircur.stream.segmentation.stages import USUAL_STAGES
from support.scenes import SPECKS, block, crossing, footage, overlap, speck, street
from support.stages import WITHOUT

WIDE = cv2.resize(street(), (640, 360))


def results(frames, tile_gating):
    engine = Engine(ircur.Settings(), USUAL_STAGES if tile_gating else WITHOUT["tile gating"])
    return [(engine.process(frame, t), engine.is_idle) for t, frame, _ in frames]


@pytest.mark.parametrize(
    "actor",
    [speck(7, 40, start=3.3), speck(20, 16, start=3.5), crossing(3.1), crossing(3.7, size=(3, 12), y=300)],
    ids=["just above min_area", "faint", "plain", "thin"],
)
def test_an_object_that_enters_an_empty_scene_is_found_in_the_same_frame(actor):
    frames = list(footage(4.5, actor, scenery=lambda _: WIDE))
    (quick, idle), (thorough, _) = (zip(*results(frames, each), strict=True) for each in (True, False))
    truths = np.array([truth for *_, truth in frames])
    found = [[result.mask.any() for result in each].index(True) for each in (quick, thorough)]
    assert truths.any(axis=(1, 2)).argmax() <= found[0] <= found[1]
    assert all(idle[30:75])
    ours, theirs = (overlap(np.array([result.mask for result in each]), truths) for each in (quick, thorough))
    assert ours > theirs - 0.02


def test_light_that_creeps_while_nothing_happens_is_followed():
    def sun(picture, t):
        return picture * (1 + 0.01 * t * np.linspace(-1, 1, picture.shape[1], dtype=np.float32)[:, None])

    assert all(
        result.foreground_fraction < SPECKS for result, _ in results(footage(40, disturb=sun, fps=5), True)
    )


def test_a_smaller_min_area_gets_a_finer_grid_and_keeps_the_model():
    subtractor, standing = ircur.Subtractor(), block(lambda t: (300, 200) if t > 1.5 else None)
    for t, frame, truth in footage(4, standing, scenery=lambda _: WIDE):
        if t == 3:
            coarse = subtractor._engine.segmenter.layout.factor
            subtractor.min_area = 0
        result = subtractor.process(frame, t)
        if t >= 3:
            assert (result.state, overlap(result.mask, truth) > 0.9) == ("ready", True)
    assert (coarse, subtractor._engine.segmenter.layout.factor) == (3, 2)
    assert not subtractor._engine.take_figures().scene_changed
