"""From the classifier's labels to blobs, and to the cells that the model must not learn from."""

from typing import NamedTuple

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, to_int, zeros
from ircur.stream.foreground.features import OBJECT, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.foreground.regions import REGION, START, STOP, extents, find
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Planes, Runs
from ircur.stream.frames.layout import USUAL_MIN_AREA, Layout
from ircur.stream.frames.memory import untouched

F, U = np.float32, np.uintp
SURE = UNDECIDED + 3 * STEPS  # odds of 20 to 1, which a new blob must have somewhere
KNOWN = 2 * STEPS  # less, for one that was there a frame ago
EXPECTED = np.uint8(UNDECIDED - 2 * STEPS)  # enough, where the tracker expects something that is hard to see
SPECK_CELLS, CALM_LEVELS = 3.5, 2.0  # leaves and water make specks of so many cells for each level above that
STIRRING_SECONDS = 1.0  # a cell that has changed within so long is stirring
GUARD = 2  # cells around an object or its shadow, which its blur may reach
Evidence = tuple[Planes, Planes, FloatPlane]  # the frame, its background, and the noise in luma
Masks = tuple[CellMask, CellMask, CellMask]  # the region of interest, the last update mask, and the expected


class Foreground(NamedTuple):
    blobs: Blobs
    cells: CellMask
    update_mask: CellMask  # the cells and the shadows, with a guard around them


class BlobFinder:
    def __init__(self, layout: Layout, needs_a_core: bool) -> None:
        self._layout, self._sure = layout, SURE * needs_a_core
        self._runs = untouched((layout.cells // 2 + layout.grid[0], 3), np.int32)  # the most that it can have

    def find(self, verdict: Verdict, planes: Evidence, masks: Masks, min_area: float) -> Foreground:
        least, stride = min_area * self._layout.inner[0] * self._layout.inner[1], self._layout.grid[1]
        sure = self._sure * (min_area >= USUAL_MIN_AREA)  # whoever asks for specks gets the doubtful ones too
        return Foreground(*_find(verdict, planes, masks, stride, least, sure, self._runs))


@kernel
def grown(mask: CellMask, stride: int) -> CellMask:
    """By the guard, which the margin has room for."""
    wide, out = zeros(len(mask), np.uint8), zeros(len(mask), np.uint8)
    for source, target, step in (mask, wide[GUARD:], 1), (wide, out[GUARD * stride :], stride):
        a, b, c, d, e = source, source[step:], source[2 * step :], source[3 * step :], source[4 * step :]
        for i in range(len(e)):
            target[i] = a[i] | b[i] | c[i] | d[i] | e[i]
    return out


@kernel
def _find(
    verdict: Verdict,
    planes: Evidence,
    masks: Masks,
    stride: int,
    least_cells: float,
    sure: float,
    room: Runs,
) -> tuple[Blobs, CellMask, CellMask]:
    (labels, belief, _, still, _), (frame, usual, noise), (roi, before, expected) = verdict, planes, masks
    size, cells, masked = U(len(labels)), np.empty_like(labels), np.empty_like(labels)
    for i in range(len(labels)):
        cells[i] = ((labels[i] == OBJECT) | (expected[i] & (belief[i] > EXPECTED))) & roi[i]
    runs, count = find(cells, stride, room)
    blobs, is_kept, kept = extents(runs, count, stride), zeros(count, np.bool_), 0
    for run in range(len(runs)):
        blob, highest, stirring, was_there = blobs[runs[run, REGION]], np.uint8(0), np.int32(0), np.uint8(0)
        total, contrast, unrest = np.int32(0), F(0), F(0)
        for i in range(U(runs[run, START]), U(runs[run, STOP])):
            highest, was_there = (
                maximum(highest, belief[i], np.uint8(255 * expected[i])),
                was_there | before[i],
            )
            total, unrest, u, v = np.int32(total + belief[i]), unrest + noise[i], i + size, i + size + size
            colour = abs(F(np.int8(frame[u] - usual[u]))) + abs(F(np.int8(frame[v] - usual[v])))
            contrast += abs(F(frame[i]) - F(usual[i])) + colour
            stirring = np.int32(stirring + (still[i] < F(STIRRING_SECONDS)))
        blob["belief"], blob["stirring"] = blob["belief"] + total, blob["stirring"] + stirring
        blob["contrast"] += to_int(contrast)
        speck = SPECK_CELLS * (unrest / (runs[run, STOP] - runs[run, START]) - CALM_LEVELS) * (sure > 0)
        is_large = blob["area"] >= maximum(least_cells, speck)
        is_kept[runs[run, REGION]] |= is_large and highest >= sure - was_there * KNOWN
    for run in range(len(runs)):
        if not is_kept[runs[run, REGION]]:
            cells[runs[run, START] : runs[run, STOP]] = 0
    for b in range(count):
        blobs[kept] = blobs[b]
        kept += is_kept[b]
    for i in range(len(labels)):
        masked[i] = cells[i] | (labels[i] == SHADOW) & roi[i]
    return blobs[:kept], cells, grown(masked, stride)
