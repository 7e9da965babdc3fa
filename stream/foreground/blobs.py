"""Which regions of a mask are objects."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream import tuning
from ircur.stream.foreground.dynamic_background import swaying_blobs
from ircur.stream.foreground.evidence import VOTE, Evidence
from ircur.stream.foreground.regions import (
    AREA,
    REGION,
    START,
    STOP,
    extents,
    find,
    outlines,
    paint,
    room_for_runs,
    totals,
)
from ircur.stream.frames.layout import Layout

F = np.float32
STEEPEST = F(40)  # levels across two cells; a few hard edges must not decide for a whole blob
SHARPEST_LIGHT = 1.6  # edges that grow by more than this are new, though they may line up with old ones
NO_BLOBS = np.zeros((0, AREA + 1), np.int64)


class BlobFilter:
    def __init__(self, layout: Layout) -> None:
        self._stride = layout.grid[1]
        self._runs = room_for_runs(layout)
        self._tall = np.zeros(layout.cells + 4, np.uint8)
        self.busy = layout.plane(np.uint8)  # what is not plain background, dropped blobs too

    def clean(
        self,
        mask: Array,
        evidence: Evidence,
        watched: Array,
        frame: Array,
        background: Array,
        restless: Array,
        least_cells: float,
    ) -> Array:
        """Fill holes; drop what is small, faint, light, a branch or a ghost; return the others' extents."""
        _fill_holes(self._runs, self._stride, evidence.changed, watched, tuning.BLOBS, mask, self.busy)
        given = evidence.votes, watched, frame, background, restless, least_cells
        return _keep_objects(self._runs, self._stride, *given, tuning.BLOBS, tuning.SWAY, mask)

    def is_hopeless(self, evidence: Evidence, mask: Array) -> bool:
        """Whether the votes are too few for any blob to be kept. If so, the mask is emptied."""
        return _is_hopeless(evidence.votes, evidence.changed, tuning.BLOBS, mask, self.busy)

    def add_guard(self, mask: Array, covered: Array) -> None:
        """Grow the mask by two cells each way: an object's blur must stay out of the model too."""
        _add_guard(mask, self._stride, self._tall, covered)


@kernel
def _is_hopeless(votes: Array, changed: Array, t: tuning.Blobs, mask: Array, busy: Array) -> bool:
    cores = solid = np.int32(0)
    sure, enough = np.int16((t.core_evidence - 1) * VOTE), np.int16((t.solid_evidence - 1) * VOTE)
    for i in range(len(votes)):
        cores, solid = np.int32(cores + (votes[i] >= sure)), np.int32(solid + (votes[i] >= enough))
    if cores >= t.core_cells or 4 * solid >= t.solid_area * len(votes):
        return False
    for i in range(len(votes)):
        mask[i], busy[i] = 0, changed[i]
    return True


@kernel
def _add_guard(mask: Array, stride: int, tall: Array, covered: Array) -> None:
    a, b, c, d, e = mask, mask[stride:], mask[2 * stride :], mask[3 * stride :], mask[4 * stride :]
    middle, last = tall[2 * stride + 2 :], len(mask) - stride
    for i in range(len(e)):
        middle[i] = a[i] | b[i] | c[i] | d[i] | e[i]
    for i in range(stride):  # one row further out, where only the outermost row of the picture reaches
        tall[stride + 2 + i], tall[last - stride + 2 + i] = d[i], mask[last - 3 * stride + i]
    for i in range(len(mask)):
        covered[i] = tall[i] | tall[i + 1] | tall[i + 2] | tall[i + 3] | tall[i + 4]


@kernel
def _fill_holes(
    room: Array, stride: int, changed: Array, watched: Array, t: tuning.Blobs, mask: Array, busy: Array
) -> None:
    runs, gaps = find(mask, np.bool_(False), stride, room)
    if gaps > 1:
        areas = extents(runs, gaps, stride)[:, AREA]
        outside, count = areas[0], 0  # the first gap is all that reaches the margin
        for run in range(len(runs)):
            for field in range(3):
                runs[count, field] = runs[run, field]
            count += runs[run, REGION] > 0
        runs = runs[:count]
        differing, seen = totals(runs, gaps, changed), totals(runs, gaps, watched)
        filled = np.zeros(gaps, np.bool_)
        for gap in range(1, gaps):
            small = areas[gap] < t.small_hole * (len(mask) - outside)
            filled[gap] = seen[gap] == areas[gap] and (small or differing[gap] > t.hole_changed * areas[gap])
        paint(runs, filled, mask, np.uint8(1))
    for i in range(len(mask)):
        busy[i] = mask[i] | changed[i]


@inlined
def _slope(plane: Array, at: int | np.uintp, step: np.uintp) -> F:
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
        sums[0, blob] += both
        sums[1, blob] += seen
        sums[2, blob] += expected
    for blob in range(blobs):
        usual_energy = max(sums[2, blob], sums[1, blob] / SHARPEST_LIGHT**2)
        sums[0, blob] /= np.sqrt(sums[1, blob] * usual_energy) + 1
    return sums[0, :]


@kernel
def _keep_objects(
    room: Array,
    stride: int,
    votes: Array,
    watched: Array,
    frame: Array,
    background: Array,
    restless: Array,
    least_cells: float,
    t: tuning.Blobs,
    sway: tuning.Sway,
    mask: Array,
) -> Array:
    runs, blobs = find(mask, np.bool_(True), stride, room)
    boxes = extents(runs, blobs, stride)
    borders = outlines(runs, blobs, stride, mask, mask, watched, frame, background)
    cores, sure = np.zeros(blobs, np.int64), np.int16((t.core_evidence - 1) * VOTE)
    for run in range(len(runs)):
        core = 0
        for i in range(np.uintp(runs[run, START]), np.uintp(runs[run, STOP])):
            core += votes[i] >= sure
        cores[runs[run, REGION]] += core
    likeness, summed = _edge_likeness(runs, blobs, stride, frame, background), totals(runs, blobs, votes)
    dropped, kept = swaying_blobs(runs, boxes[:, AREA], stride, frame, background, restless, sway), 0
    for blob in range(blobs):
        area, length, seen, expected = boxes[blob, AREA], borders[blob, 0], borders[blob, 1], borders[blob, 2]
        faint = cores[blob] < max(t.core_cells, t.core_share * min(area, 4 * length))
        large = area > t.solid_area * len(mask) and likeness[blob] < t.solid_likeness
        faint &= not (large and summed[blob] > (t.solid_evidence - 1) * VOTE * area)
        light = seen < t.least_outline * length or likeness[blob] > t.light_likeness
        dropped[blob] |= area < least_cells or faint or light or expected > t.ghost_ratio * seen
        if not dropped[blob]:
            for field in range(boxes.shape[1]):
                boxes[kept, field] = boxes[blob, field]
            kept += 1
    paint(runs, dropped, mask, np.uint8(0))
    return boxes[:kept]
