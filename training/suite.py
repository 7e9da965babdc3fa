"""Compare sets of weights on long generated clips, which are played through the whole product.

python -m training.suite WEIGHTS.npy ... [--clips N]
"""

import argparse
import multiprocessing
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.compiling.warming_up import warm_up
from ircur.stream.engine import Engine, Result
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.segmentation.stages import Stages
from ircur.stream.settings import Settings
from training.kinds import KINDS
from training.scenes import clip
from training.scripts import long_script

SEED = 2**31  # No run of training has so high a seed.
LEARNING_SECONDS = 20.0  # A false box counts from then on.
SPARE_PIXELS = 2000  # So many are added to both sides of a clip's F-measure, to define it without objects.
SURELY_COVERED = 0.8  # A pixel is scored as an object from this cover on, ...
SURELY_BARE = 0.2  # ... and as background up to this. The rim between them is not scored.
FALSE_BOX_WEIGHT = 0.5  # A box in every empty frame costs this much of the merit, where F is worth 1.
NOT_PLAYED = {"stills"}  # Its figures are too fast for a long clip to show them.


@dataclass
class Tally:
    hits: int = 0
    errors: int = 0
    empty_frames: int = 0
    false_frames: int = 0

    def add(self, result: Result, cover: Array, seconds: float) -> None:
        is_found = result.mask == 255
        is_object = cover > SURELY_COVERED
        self.hits += np.count_nonzero(is_found & is_object)
        self.errors += np.count_nonzero(np.where(is_found, cover < SURELY_BARE, is_object))
        if seconds > LEARNING_SECONDS and cover.max() < SURELY_BARE:
            self.empty_frames += 1
            self.false_frames += bool(result.boxes)

    def figures(self) -> tuple[float, float]:
        """Return the F-measure, and the share of the empty frames that have a box."""
        agreed = 2 * self.hits + SPARE_PIXELS
        return agreed / (agreed + self.errors), self.false_frames / max(self.empty_frames, 1)


def play(name: str, number: int, candidates: list[Array]) -> list[tuple[float, float]]:
    """Return the figures of each set of weights on one clip of a kind."""
    cv2.setNumThreads(1)
    rng = np.random.default_rng([SEED, zlib.crc32(name.encode()), number])
    engines = [
        Engine(Settings(), Stages(classifier=partial(Classifier, weights=each))) for each in candidates
    ]
    tallies = [Tally() for _ in candidates]
    seconds = 0.0
    for shot in clip(rng, KINDS[name], long_script):
        seconds += shot.seconds
        cover = shot.cover()
        for engine, tally in zip(engines, tallies, strict=True):
            tally.add(engine.process(shot.frame, seconds), cover, seconds)
    return [tally.figures() for tally in tallies]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.suite", description=__doc__)
    parser.add_argument("weights", type=Path, nargs="+")
    parser.add_argument("--clips", type=int, default=3, help="of each kind of scene")
    options = parser.parse_args()
    candidates = [np.load(path, allow_pickle=False) for path in options.weights]
    names = [name for name in KINDS if name not in NOT_PLAYED]
    warm_up()
    with multiprocessing.get_context("spawn").Pool() as pool:
        jobs = [(name, number, candidates) for name in names for number in range(options.clips)]
        figures = np.array(pool.starmap(play, jobs, chunksize=1))
    by_kind = figures.reshape(len(names), options.clips, len(candidates), -1).mean(axis=1)
    means = by_kind.mean(axis=0)

    print("| Mean F; empty frames with a box |", " | ".join(path.stem for path in options.weights), "|")
    print("|---" * (len(candidates) + 1) + "|")
    for name, row in zip([*names, "all kinds"], [*by_kind, means], strict=True):
        print(f"| {name} |", " | ".join(f"{f:.3f}; {false:.1%}" for f, false in row), "|")
    print("| merit |", " | ".join(f"{f - FALSE_BOX_WEIGHT * false:.3f}" for f, false in means), "|")


if __name__ == "__main__":
    main()
