"""Generated clips played through the real segmenter, so that it trains on what its own answers lead to."""

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.lanes import HALF
from ircur.stream.background.tiles import TILE
from ircur.stream.foreground.features import FEATURES, ONE
from ircur.stream.foreground.network import ANSWERS
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.objects import restless
from ircur.stream.segmentation.segmenter import Segmenter
from ircur.stream.segmentation.stages import Stages
from ircur.stream.settings import Settings
from training.answers import true_answers
from training.kinds import KINDS
from training.scenes import Explanation, clip
from training.scripts import FRAMES, short_script
from training.student import Snapshot, Student
from training.textures import SIDE, chance

LAYOUT = Layout.of(SIDE, SIDE, SIDE)
CELLS = LAYOUT.inner[0]
TILES = CELLS // TILE  # So many tiles lie along a side of the frame, ...
PLACES = TILE // 2  # ... and so many places of the network's first level along a side of a tile.
STEPS = 100  # A feature or an answer of 1 is stored as this byte.
PER_CLIP = 4  # About so many frames of a clip become examples.
ARRIVALS = 0.35  # A frame in which something appears has this chance, since those are few.
# The frames that lie a second apart only pass the time, and have this share of the usual chance.
WAITING = 0.1
# A clip is too short to map its restless places, so this share begins with the map that a camera would have.
MAPPED_SHARE = 0.4
_SHARES = np.array([kind.weight for kind in KINDS.values()])


class Example(NamedTuple):
    """The tiles that were awake in one frame. A place is 2 × 2 cells, and its numbers are signed bytes."""

    tiles: Array  # These are their numbers, row by row.
    features: Array  # This is tiles × PLACES × PLACES, by the row, the column and the feature of each cell.
    answers: Array  # This is the same, by the answer, the row and the column.

    def mirrored(self) -> "Example":
        """No feature tells left from right, so only their places change."""
        rows, columns = np.divmod(self.tiles, TILES)
        features = self.features.reshape(-1, PLACES, 2, 2, FEATURES)[:, ::-1, :, ::-1]
        answers = self.answers.reshape(-1, PLACES, ANSWERS, 2, 2)[:, ::-1, :, :, ::-1]
        tiles = rows * TILES + TILES - 1 - columns
        return Example(tiles, features.reshape(self.features.shape), answers.reshape(self.answers.shape))


def examples(seed: tuple[int, ...], weights: Array) -> list[Example]:
    """Return a few frames of one clip."""
    cv2.setNumThreads(1)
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
    for shot in clip(rng, kind, short_script):
        if not time and chance(rng, MAPPED_SHARE):
            unrest = cv2.resize(shot.explain().unrest, LAYOUT.inner, interpolation=cv2.INTER_AREA)
            LAYOUT.inside(segmenter.restless_map.counts)[:] = restless.MOST * (unrest > 0.5)
        is_misled = student.mislead(rng)
        last_background = segmenter.background.luma.copy()
        time += shot.seconds
        segmenter.segment(shot.frame, Tick(time, shot.seconds, elapsed=time), rate=-1, mask=mask)

        share = PER_CLIP / FRAMES
        if is_misled:
            share *= 2
        if shot.seconds == 1:
            share *= WAITING
        if shot.has_an_arrival:
            share = max(share, ARRIVALS)
        if student.has_news and chance(rng, share):
            chosen.append(_example(student.snapshot(), segmenter, last_background, shot.explain()))
        student.has_news = False
    return chosen


def _example(snapshot: Snapshot, segmenter: Segmenter, last_background: Array, truth: Explanation) -> Example:
    rows, columns = np.divmod(snapshot.blocks, LAYOUT.stride)
    # A block has two rows of eight cells, which is one row of a tile's places.
    tile_of_block = (rows - MARGIN) // TILE * TILES + (columns - MARGIN) // HALF
    by_tile = np.argsort(tile_of_block, kind="stable")
    tiles = tile_of_block[by_tile][::PLACES]
    features = snapshot.features[by_tile].reshape(-1, 2, PLACES, 2, FEATURES).swapaxes(1, 2)

    answers = true_answers(
        truth,
        frame=segmenter.frame,
        background=segmenter.background.planes,
        last_background=last_background,
        noise=segmenter.noise,
    )
    answers = answers.reshape(-1, TILES, PLACES, 2, TILES, PLACES, 2).transpose(1, 4, 2, 5, 0, 3, 6)
    answers = answers[np.divmod(tiles, TILES)]
    shape = len(tiles), PLACES, PLACES, -1
    return Example(
        tiles, _as_bytes(features / np.float32(ONE)).reshape(shape), _as_bytes(answers).reshape(shape)
    )


def _as_bytes(values: Array) -> Array:
    return np.rint(values * STEPS).clip(-127, 127).astype(np.int8)
