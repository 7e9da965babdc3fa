"""Generated clips played through the real detector, so that it trains on what its own answers lead to."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.dot_products import unpaired
from ircur.core.kernels.lanes import HALF, LANES
from ircur.stream.detector import Detector
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.foreground.features import FEATURES, ONE
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.noise_kinds import LUMA
from ircur.stream.settings import Settings
from training.kinds import KINDS
from training.scenes import FRAMES, Explanation, clip
from training.textures import SIDE, field

LAYOUT = Layout.of(SIDE, SIDE, SIDE)
CELLS = LAYOUT.inner[0]
SHAPE = CELLS // 2, CELLS // 2, 4 * FEATURES + LANES + 1  # the features, the true answers, and if it is awake
STEPS = 100  # of a stored byte, in a feature or an answer of 1
PER_CLIP = 6
ARRIVALS = 0.5  # the chance for a frame in which something appears, since those are few
UNSEEN = 0.6  # the true answer for a part of an object that looks just like the background
# Shares of the frames before which the classifier's memory is wiped, as at a still; its belief alone is; and
# its belief is made false. It must be able to judge afresh, and to take back a mistake.
FORGETTING, DOUBTING, DELUDING = 0.02, 0.02, 0.04
_SHARES = np.array([kind.weight for kind in KINDS.values()])


def generate(seed: int, round_number: int, clips: int, weights: Array) -> Array:
    cv2.setNumThreads(1)
    return np.array(
        [each for index in range(clips) for each in examples((seed, round_number, index), weights)]
    )


def examples(seed: tuple[int, ...], weights: Array) -> list[Array]:
    """A few frames of one clip, each as signed bytes of `SHAPE`, in the order that the network has."""
    rng = np.random.default_rng(seed)
    kind = list(KINDS.values())[rng.choice(len(KINDS), p=_SHARES / _SHARES.sum())]
    detector, shots = Detector(LAYOUT, Settings(), None, weights=weights), []
    mask, classifier = np.zeros(LAYOUT.frame, np.uint8), detector.classifier
    for index, shot in enumerate(clip(rng, kind)):
        forgets = _mislead(rng, classifier)
        before, background = classifier.blocks, detector.background.planes[: LAYOUT.cells].copy()
        detector.detect(shot.frame, shot.seconds, -1, mask)
        chance = (PER_CLIP / FRAMES) * (1 + forgets) * (0.1 if shot.seconds == 1 else 1)
        is_wanted = rng.random() < max(chance, ARRIVALS * shot.has_an_arrival)
        if index and is_wanted and classifier.blocks is not before and len(classifier.blocks):
            shots.append(_example(detector, background, shot.explain()))
    return shots


def _mislead(rng: np.random.Generator, classifier: Classifier) -> bool:
    chance, (labels, belief, recent, *_) = rng.random(), classifier.memory
    if chance < FORGETTING:
        classifier.restart()
    elif chance < FORGETTING + DOUBTING:
        belief[:] = labels[:] = 0
    elif chance < FORGETTING + DOUBTING + DELUDING:
        differs = cv2.blur(np.abs(recent).reshape(LAYOUT.grid), (5, 5)) > rng.uniform(2, 10)
        belief[(differs & (field(rng, 40, LAYOUT.grid[0]) > 0)).ravel()] = rng.integers(180, 256)
    return bool(chance < FORGETTING + DOUBTING + DELUDING)


def _example(detector: Detector, background: Array, truth: Explanation) -> Array:
    """`background` is from before the frame, which may have mended it."""
    blocks, aligner = detector.classifier.blocks, detector.background.aligner
    rows, columns = np.divmod(blocks, LAYOUT.grid[1])
    places = (rows - MARGIN) // 2, (columns - MARGIN) // HALF
    features = np.zeros((CELLS // 2, CELLS // HALF, HALF // 2, 2, 2, FEATURES), np.float32)
    measured = unpaired(detector.classifier.features, FEATURES)[: len(blocks)]
    measured = measured.reshape(-1, 2, HALF // 2, 2, FEATURES)
    awake = np.zeros(features.shape[:3], np.float32)
    features[places], awake[places] = measured.swapaxes(1, 2) / ONE, 1

    def in_cells(plane: Array) -> Array:
        if (warp := aligner.warp_for_detail()) is not None:
            plane = cv2.warpAffine(
                plane, warp, plane.shape, None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
            )
        return cv2.resize(plane, LAYOUT.inner, interpolation=cv2.INTER_AREA)

    objects, shadows, empty, haunted, visited, relit, unrest = map(in_cells, truth)
    objects = objects.clip(0, 1)
    error = np.minimum(
        *(np.abs(LAYOUT.inside(luma) - empty) for luma in (background, detector.background.luma))
    )
    error = np.where(
        LAYOUT.inside(detector.noise.seen) == 0, np.abs(LAYOUT.inside(background) - empty), error
    )
    is_stale = cv2.blur(error, (3, 3)) > 4 + LAYOUT.inside(detector.noise.levels[LUMA]) + 15 * unrest
    is_stale &= objects < 0.5
    is_ghost = is_stale & ((haunted > 0.05) | ((visited > 0.05) & (relit < 0.05)))
    is_light = is_stale & ~is_ghost & (relit >= 0.05)
    # What shows no trace of itself, even nearby, is only probably there. The network must not invent freely.
    traces = np.abs(
        LAYOUT.inside(detector.reduced.luma) - LAYOUT.inside(background).astype(float)
    ) > 5 + LAYOUT.inside(detector.noise.levels[LUMA])
    traces |= (
        (
            np.abs(
                detector.reduced.chroma
                - detector.background.planes[LAYOUT.cells :].view(np.int8).astype(float)
            )
            > 5
        )
        .reshape(2, *LAYOUT.grid)
        .any(axis=0)[MARGIN:-MARGIN, MARGIN:-MARGIN]
    )
    shown = np.clip(
        UNSEEN
        + 2 * cv2.blur((traces * objects).astype(np.float32), (9, 9)) / (cv2.blur(objects, (9, 9)) + 1e-3),
        0,
        1,
    )
    answers = objects * shown, np.clip(shadows * 12 - 0.5, 0, 1) * (1 - objects), is_ghost, is_light
    half = CELLS // 2
    wanted = np.array(answers, np.float32).reshape(-1, half, 2, half, 2).transpose(1, 3, 0, 2, 4)
    stacked = np.dstack(
        [features.reshape(half, half, -1), wanted.reshape(half, half, -1), awake.reshape(half, half)]
    )
    return np.rint(stacked * STEPS).clip(-127, 127).astype(np.int8)
