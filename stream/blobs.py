"""Which regions of a mask are objects."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream import tuning
from ircur.stream.evidence import VOTE, Evidence
from ircur.stream.layout import Layout
from ircur.stream.regions import AREA, REGION, START, STOP, RegionFinder, extents, outlines, paint, totals
from ircur.stream.swaying import swaying_blobs

F = np.float32
STEEPEST = F(40)  # levels across two cells; a few hard edges must not decide for a whole blob


class BlobFilter:
    def __init__(self, layout: Layout) -> None:
        self._stride = layout.grid[1]
        self._finder = RegionFinder(layout)

    def clean(
        self,
        mask: Array,
        evidence: Evidence,
        watched: Array,
        frame: Array,
        background: Array,
        noise: Array,
        least_cells: float,
        busy: Array,
    ) -> Array:
        """Fill holes, drop what is small, faint, light, a branch or a ghost, and return the extents of the rest.

        `busy` gets the cells that are not plain background, the dropped ones too.
        """
        _fill_holes(*self._finder.find(mask, 0), self._stride, evidence.changed, watched, tuning.BLOBS, mask)
        np.bitwise_or(mask, evidence.changed, out=busy)
        given = evidence.votes, watched, frame, background, noise, least_cells
        return _keep_objects(*self._finder.find(mask), self._stride, *given, tuning.BLOBS, tuning.SWAY, mask)


@kernel
def _fill_holes(
    runs: Array, gaps: int, stride: int, changed: Array, watched: Array, t: tuning.Blobs, mask: Array
) -> None:
    if gaps == 1:
        return
    areas = extents(runs, gaps, stride)[:, AREA]
    differing, seen = totals(runs, gaps, changed), totals(runs, gaps, watched)
    filled = np.zeros(gaps, np.bool_)
    for gap in range(1, gaps):  # the first is the margin, and all that reaches it
        small = areas[gap] < t.small_hole * (len(mask) - areas[0])
        filled[gap] = seen[gap] == areas[gap] and (small or differing[gap] > t.hole_changed * areas[gap])
    paint(runs, filled, mask, 1)


@inlined
def _slope(plane: Array, at: np.uintp, step: np.uintp) -> F:
    return min(max(F(plane[at + step]) - F(plane[at - step]), -STEEPEST), STEEPEST)


@kernel
def _edge_likeness(runs: Array, blobs: int, stride: int, frame: Array, background: Array) -> Array:
    """The correlation of the frame's edges with the background's, in each blob. Light keeps them."""
    sums = np.zeros((3, blobs))
    for run in range(len(runs)):
        both = seen = expected = F(0)
        for step in (np.uintp(1), np.uintp(stride)):
            for i in range(np.uintp(runs[run, START]), np.uintp(runs[run, STOP])):
                now, usual = _slope(frame, i, step), _slope(background, i, step)
                both, seen, expected = both + now * usual, seen + now * now, expected + usual * usual
        blob = runs[run, REGION]
        sums[0, blob], sums[1, blob], sums[2, blob] = (
            sums[0, blob] + both,
            sums[1, blob] + seen,
            sums[2, blob] + expected,
        )
    for blob in range(blobs):
        sums[0, blob] /= np.sqrt(sums[1, blob] * sums[2, blob]) + 1
    return sums[0]


@kernel
def _keep_objects(
    runs: Array,
    blobs: int,
    stride: int,
    votes: Array,
    watched: Array,
    frame: Array,
    background: Array,
    noise: Array,
    least_cells: float,
    t: tuning.Blobs,
    sway: tuning.Sway,
    mask: Array,
) -> Array:
    boxes, borders = (
        extents(runs, blobs, stride),
        outlines(runs, blobs, stride, mask, mask, watched, frame, background),
    )
    cores, sure = np.zeros(blobs, np.int64), np.int16((t.core_evidence - 1) * VOTE)
    for run in range(len(runs)):
        core = 0
        for i in range(np.uintp(runs[run, START]), np.uintp(runs[run, STOP])):
            core += votes[i] >= sure
        cores[runs[run, REGION]] += core
    likeness = _edge_likeness(runs, blobs, stride, frame, background)
    dropped, kept = swaying_blobs(runs, boxes[:, AREA], stride, frame, background, noise, sway), 0
    for blob in range(blobs):
        area, length, seen, expected = boxes[blob, AREA], borders[blob, 0], borders[blob, 1], borders[blob, 2]
        faint = cores[blob] < max(t.core_cells, t.core_share * min(area, 4 * length))
        light = seen < t.least_outline * length or likeness[blob] > t.light_likeness
        dropped[blob] |= area < least_cells or faint or light or expected > t.ghost_ratio * seen
        if not dropped[blob]:
            for field in range(boxes.shape[1]):
                boxes[kept, field] = boxes[blob, field]
            kept += 1
    paint(runs, dropped, mask, 0)
    return boxes[:kept]
