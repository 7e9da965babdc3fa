"""Generated clips played through the real segmenter, so that it trains on what its own answers lead to."""

from functools import partial

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.lanes import HALF, LANES
from ircur.stream.foreground.features import FEATURES, ONE
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.segmentation.segmenter import Segmenter
from ircur.stream.segmentation.stages import Stages
from ircur.stream.settings import Settings
from training.answers import true_answers
from training.kinds import KINDS
from training.scenes import FRAMES, Explanation, clip
from training.student import Snapshot, Student
from training.textures import SIDE

LAYOUT = Layout.of(SIDE, SIDE, SIDE)
CELLS = LAYOUT.inner[0]
PLACES = CELLS // 2  # The network's first level has so many places along a side, each of 2×2 cells.
# Each place has the features of its four cells, their true answers, and whether it is awake.
SHAPE = PLACES, PLACES, 4 * FEATURES + LANES + 1
STEPS = 100  # A feature or an answer of 1 is stored as this byte.
PER_CLIP = 6  # About so many frames of a clip become examples.
ARRIVALS = 0.5  # A frame in which something appears has this chance, since those are few.
# The frames that lie a second apart only pass the time, and have this share of the usual chance.
WAITING = 0.1
_SHARES = np.array([kind.weight for kind in KINDS.values()])


def generate(seed: int, round_number: int, clips: int, weights: Array) -> Array:
    cv2.setNumThreads(1)
    return np.array(
        [each for index in range(clips) for each in examples((seed, round_number, index), weights)]
    )


def examples(seed: tuple[int, ...], weights: Array) -> list[Array]:
    """Return a few frames of one clip, each as signed bytes of `SHAPE`, in the order that the network has."""
    rng = np.random.default_rng(seed)
    kind = list(KINDS.values())[rng.choice(len(KINDS), p=_SHARES / _SHARES.sum())]
    segmenter = Segmenter(
        LAYOUT, Settings(), areas=None, stages=Stages(classifier=partial(Student, weights=weights))
    )
    student = segmenter.classifier
    assert isinstance(student, Student)
    mask = np.zeros(LAYOUT.frame, np.uint8)
    time = 0.0
    chosen = []
    for shot in clip(rng, kind):
        is_misled = student.mislead(rng)
        last_background = segmenter.background.luma.copy()
        time += shot.seconds
        segmenter.segment(shot.frame, Tick(time, shot.seconds, elapsed=time), rate=-1, mask=mask)

        chance = PER_CLIP / FRAMES
        if is_misled:
            chance *= 2
        if shot.seconds == 1:
            chance *= WAITING
        if shot.has_an_arrival:
            chance = max(chance, ARRIVALS)
        snapshot = student.take_snapshot()
        if rng.random() < chance and snapshot is not None:
            chosen.append(_example(snapshot, segmenter, last_background, shot.explain()))
    return chosen


def _example(snapshot: Snapshot, segmenter: Segmenter, last_background: Array, truth: Explanation) -> Array:
    rows, columns = np.divmod(snapshot.blocks, LAYOUT.stride)
    blocks = (rows - MARGIN) // 2, (columns - MARGIN) // HALF
    # A block has two rows of eight cells, which are four places of 2×2 cells.
    by_place = snapshot.features.reshape(-1, 2, HALF // 2, 2, FEATURES).swapaxes(1, 2)
    features = np.zeros((PLACES, CELLS // HALF, *by_place.shape[1:]), np.float32)
    features[blocks] = by_place / ONE
    is_awake = np.zeros(features.shape[:3], np.float32)
    is_awake[blocks] = 1

    answers = true_answers(
        truth,
        frame=segmenter.frame,
        background=segmenter.background.planes,
        last_background=last_background,
        noise=segmenter.noise,
    )
    answers = answers.reshape(-1, PLACES, 2, PLACES, 2).transpose(1, 3, 0, 2, 4)
    stacked = np.dstack([each.reshape(PLACES, PLACES, -1) for each in (features, answers, is_awake)])
    return np.rint(stacked * STEPS).clip(-127, 127).astype(np.int8)
