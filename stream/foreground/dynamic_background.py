"""Branches and flags: small blobs in restless places that only show what the background has next to them."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream import tuning
from ircur.stream.foreground.evidence import NOISE_UNIT, VOTE
from ircur.stream.foreground.regions import REGION, START, STOP
from ircur.stream.frames.layout import Layout

F = np.float32
SAMPLES = 3  # on each side of a cell


class Restlessness:
    """Where the scenery moves by itself: noise is high, or the cell keeps leaving the background and
    returning to it. A passer-by does that once."""

    def __init__(self, layout: Layout) -> None:
        self.blinks = layout.plane(F)
        self.was_foreign, self.cells = layout.plane(np.uint8, 2)

    def restart(self) -> None:
        self.blinks[:] = self.was_foreign[:] = self.cells[:] = 0

    def update(self, votes: Array, noise: Array, seconds: float) -> None:
        """`noise` is that of luma."""
        kept = F(max(0, 1 - seconds / tuning.SWAY.seconds))
        _count_blinks(votes, noise, kept, tuning.SWAY, self.was_foreign, self.blinks, self.cells)


@kernel
def _count_blinks(
    votes: Array, noise: Array, kept: F, t: tuning.Sway, was_foreign: Array, blinks: Array, restless: Array
) -> None:
    loud, often = F(t.restless / NOISE_UNIT), F(t.blinks)
    for i in range(len(votes)):
        foreign = (votes[i] >= VOTE) | ((was_foreign[i] != 0) & (votes[i] > -VOTE / 2))
        blinks[i] = count = max(blinks[i] * kept, F(0.001)) + F(foreign != was_foreign[i])
        was_foreign[i], restless[i] = foreign, (F(noise[i]) >= loud) | (count > often)


@inlined
def _apart(frame: Array, background: Array, here: int, near: int) -> int:
    return int(abs(np.int64(np.int8(frame[here])) - np.int64(np.int8(background[near]))))


@kernel
def swaying_blobs(
    runs: Array, areas: Array, stride: int, frame: Array, background: Array, restless: Array, t: tuning.Sway
) -> Array:
    """Which blobs are such."""
    cells, step = len(restless), max(1, int(t.reach * stride / SAMPLES + 0.5))
    explained = np.zeros(len(areas), np.int64)
    for run in range(len(runs)):
        blob = runs[run, REGION]
        if areas[blob] > t.largest * cells:
            continue
        for cell in range(runs[run, START], runs[run, STOP]):
            around = 0
            for way in (0, 2, -2, 2 * stride, -2 * stride):
                around |= restless[cell + way]
            for sample in range((2 * SAMPLES + 1) ** 2 if around else 0):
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
