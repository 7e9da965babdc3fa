import copy
import multiprocessing
import pickle

import numpy as np
import pytest

import ircur
from support.scenes import crossing, footage

FRAMES = [frame for _, frame, _ in footage(3, crossing(1))]
WAYS = copy.copy, copy.deepcopy, lambda subtractor: pickle.loads(pickle.dumps(subtractor))


def masks_of(subtractor, frames):
    return np.array([subtractor.apply(frame) for frame in frames])


@pytest.mark.parametrize("frames_before", [0, 50])
@pytest.mark.parametrize("copied", WAYS, ids=["copy", "deepcopy", "pickle"])
def test_a_copy_goes_on_as_the_first_would_and_shares_nothing(copied, frames_before):
    first = ircur.createBackgroundSubtractor(history=300, ignore=[[[0, 0], [0.3, 0], [0, 0.3]]])
    first.setShadowValue(90)
    first.place = "porch"
    masks_of(first, FRAMES[:frames_before])
    second = copied(first)
    wanted = masks_of(first, FRAMES[frames_before:])
    first.setHistory(40)
    assert wanted.any() and np.array_equal(masks_of(second, FRAMES[frames_before:]), wanted)
    assert (second.getHistory(), second.getShadowValue(), second.place) == (300, 90, "porch")


def test_it_goes_to_another_process():
    subtractor = ircur.Subtractor()
    masks_of(subtractor, FRAMES[:50])
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        mask = pool.apply(subtractor.apply, [FRAMES[50]])
    assert mask.any() and np.array_equal(mask, subtractor.apply(FRAMES[50]))
