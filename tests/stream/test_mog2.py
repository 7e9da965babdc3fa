"""A MOG2 script, with only its constructor swapped."""

import importlib.metadata
import warnings

import cv2
import numpy as np
import pytest

import ircur
from support.scenes import SPECKS, block, crossing, footage, street

PEER = cv2.createBackgroundSubtractorMOG2()
PARAMETERS = [name[3:] for name in dir(PEER) if name.startswith("set")]
EFFECTIVE = ["History", "VarThreshold", "DetectShadows", "ShadowValue"]


def shade(picture, _, t):
    picture[180:200, 200:260] *= 1 - 0.35 * (t >= 2)


def ready(*arguments, **settings):
    subtractor = ircur.createBackgroundSubtractor(*arguments, **settings)
    for _, frame, _ in footage(1.5):
        subtractor.apply(frame, learningRate=None)
    return subtractor


def later(*actors, seconds=2.2):
    return [frame for t, frame, _ in footage(seconds, *actors) if t >= 2]


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_parameter_has_mog2s_default_and_reads_back(name):
    subtractor, value = ircur.createBackgroundSubtractor(), False if name == "DetectShadows" else 37
    assert getattr(subtractor, f"get{name}")() == pytest.approx(getattr(PEER, f"get{name}")())
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        for _ in range(2):
            getattr(subtractor, f"set{name}")(value)
    assert getattr(subtractor, f"get{name}")() == value
    assert [each.filename for each in warned] == [__file__] * (name not in EFFECTIVE)


def test_the_arguments_are_our_settings():
    usual, given = ircur.createBackgroundSubtractor(), ircur.createBackgroundSubtractor(90, 64, False, fps=30)
    assert (usual.sensitivity, usual.hold_seconds, usual.shadows) == (0.5, 20, True)
    assert (given.sensitivity, given.hold_seconds, given.shadows) == (1 / 3, 3, False)
    given.configure(sensitivity=0.5, hold_seconds=10)
    assert (given.getVarThreshold(), given.getHistory()) == (16, 300)
    assert ircur.createBackgroundSubtractor(10**9).getHistory() == 10**9
    assert ircur.createBackgroundSubtractor(0, -1).settings == usual.settings


def test_the_setters_have_their_effect_and_keep_the_model(tmp_path):
    subtractor, frames = ready(), later(shade, block(lambda t: (100, 150)), seconds=4)
    assert set(np.unique(subtractor.apply(frames[0]))) == {0, 127, 255}
    subtractor.setShadowValue(50)
    subtractor.save(tmp_path / "model")
    subtractor = ircur.Subtractor.load(tmp_path / "model")
    assert set(np.unique(subtractor.apply(frames[1]))) == {0, 50, 255}
    subtractor.setDetectShadows(False)
    subtractor.setVarThreshold(25)
    result = subtractor.process(frames[2])
    assert (set(np.unique(result.mask)), result.state) == ({0, 255}, "ready")
    subtractor.setHistory(20)
    assert np.mean([subtractor.apply(frame) for frame in frames[3:]][-1] > 0) < SPECKS


def test_a_higher_threshold_finds_less():
    def faint(picture, *_):
        picture[160:190, 100:140] = 110 + np.float32([15, -6, 6])

    found = [(ready(500, threshold).apply(later(faint)[0]) == 255).any() for threshold in (2, 2000)]
    assert found == [True, False]


def test_clear_forgets_the_model():
    subtractor = ready()
    subtractor.clear()
    assert subtractor.getBackgroundImage() is None
    result = subtractor.process(later(crossing())[-1])
    assert (result.state, result.mask.any()) == ("warming_up", False)


def test_the_background_goes_into_a_given_array():
    out = np.zeros(street().shape, np.uint8)
    assert ready().getBackgroundImage(out) is out
    assert np.abs(out - street()).mean() < 5
    assert ready().getBackgroundImage(dst=out[:5]).shape == out.shape


def test_a_rate_in_the_masks_place_is_ignored_as_in_mog2():
    with pytest.warns(UserWarning, match="learningRate="):
        assert ready().apply(later(crossing())[-1], 1).any()


def test_assigning_configures_and_only_the_models_shape_relearns():
    subtractor, frame = ready(), later(crossing())[-1]
    subtractor.min_area = 0.5
    assert (subtractor.settings.min_area, (subtractor.apply(frame) == 255).any()) == (0.5, False)
    with pytest.raises(ValueError, match="sensitivity"):
        subtractor.configure(min_area=0, sensitivity=7)
    assert subtractor.min_area == 0.5
    subtractor.configure(min_area=0, seed=3, rank=subtractor.rank)
    assert subtractor.process(frame).boxes
    subtractor.window_frames = 12
    assert subtractor.process(frame).state == "relearning"


def test_the_version_is_the_packages():
    assert ircur.__version__ == importlib.metadata.version("ircur-stream")


def test_what_is_known_to_be_foreground_is_marked_and_never_learned():
    subtractor, known = ircur.Subtractor(hold_seconds=1), np.zeros(street().shape[:2], np.uint8)
    known[140:210, 90:140] = 1
    for t, frame, _ in footage(6, block(lambda t: (100, 150) if t > 2 else None)):
        mask = subtractor.apply(frame, knownForegroundMask=known if t > 2 else None)
    assert np.array_equal(mask, 255 * known)
    assert np.abs(subtractor.getBackgroundImage() - street())[150:200, 100:130].mean() < 5
    with pytest.raises(ValueError, match="knownForegroundMask"):
        subtractor.apply(frame, knownForegroundMask=known[1:])
