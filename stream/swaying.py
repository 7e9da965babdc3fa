"""Branches and flags: small blobs in restless places that only show what the background has next to them."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream import tuning
from ircur.stream.evidence import NOISE_UNIT
from ircur.stream.regions import REGION, START, STOP

SAMPLES = 3  # on each side of a cell


@inlined
def _apart(frame: Array, background: Array, here: int, near: int) -> int:
    return abs(np.int64(np.int8(frame[here])) - np.int64(np.int8(background[near])))


@kernel
def swaying_blobs(
    runs: Array, areas: Array, stride: int, frame: Array, background: Array, noise: Array, t: tuning.Sway
) -> Array:
    """Which blobs are such. `noise` is that of luma."""
    cells, step = len(noise), max(1, int(t.reach * stride / SAMPLES + 0.5))
    explained = np.zeros(len(areas), np.int64)
    for run in range(len(runs)):
        blob = runs[run, REGION]
        if areas[blob] > t.largest * cells:
            continue
        for cell in range(runs[run, START], runs[run, STOP]):
            around = 0
            for way in (0, 2, -2, 2 * stride, -2 * stride):
                around = max(around, noise[cell + way])
            for sample in range((2 * SAMPLES + 1) ** 2 if around * NOISE_UNIT >= t.restless else 0):
                down, across = divmod(sample, 2 * SAMPLES + 1)
                near = min(max(cell + step * ((down - SAMPLES) * stride + across - SAMPLES), 0), cells - 1)
                if abs(np.int64(frame[cell]) - np.int64(background[near])) < t.luma:
                    colour = _apart(frame, background, cell + cells, near + cells)
                    if colour + _apart(frame, background, cell + 2 * cells, near + 2 * cells) < t.chroma:
                        explained[blob] += 1
                        break
    swaying = np.empty(len(areas), np.bool_)
    for blob in range(len(areas)):
        swaying[blob] = explained[blob] > t.share * areas[blob]
    return swaying
