"""From the classifier's labels to blobs, and to the cells that the model must not learn from."""

from typing import NamedTuple

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, to_int, zeros
from ircur.stream.foreground.labels import OBJECT, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.foreground.regions import REGION, START, STOP, extents, find_runs
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, FloatPlane, Plane, Planes, Runs
from ircur.stream.frames.layout import USUAL_MIN_AREA, Layout
from ircur.stream.frames.memory import untouched

F = np.float32
U = np.uintp
SURE = UNDECIDED + 3 * STEPS  # A new blob must have this belief somewhere. It stands for odds of 20 to 1.
KNOWN = 2 * STEPS  # A blob that was there a frame ago needs so much less.
EXPECTED = np.uint8(UNDECIDED - 2 * STEPS)  # This is enough where the tracker expects something faint.
CALM_LEVELS = 2.0  # Where the noise is higher than this, leaves or water make specks.
SPECK_CELLS = 3.5  # Those have so many cells for each further level of noise.
STIRRING_SECONDS = 1.0  # A cell that has changed within so long is stirring.
GUARD = 2  # The blur of an object or its shadow may reach so many cells around it.


class Foreground(NamedTuple):
    blobs: Blobs
    cells: CellMask
    update_mask: CellMask  # It has those cells and the shadows, with the guard around them.


class BlobFinder:
    def __init__(self, layout: Layout, sure_belief: float = SURE) -> None:
        self._layout = layout
        self._sure_belief = sure_belief
        most_runs = layout.cells // 2 + layout.grid[0]
        self._runs = untouched((most_runs, 3), np.int32)
        # This is what a frame holds in which all tiles sleep.
        self.nothing = Foreground(np.zeros(0, BLOB), layout.plane(np.uint8), layout.plane(np.uint8))

    def find(
        self,
        verdict: Verdict,
        *,
        frame: Planes,
        background: Planes,
        noise: FloatPlane,
        roi: CellMask,
        last_update_mask: CellMask,
        expected: CellMask,
        min_area: float,
    ) -> Foreground:
        """`noise` is the luma's. `expected` has the cells where a small track is about to be."""
        layout = self._layout
        found = _find(
            labels=verdict.labels,
            belief=verdict.belief,
            still=verdict.still,
            frame=frame,
            background=background,
            noise=noise,
            roi=roi,
            last_update_mask=last_update_mask,
            expected=expected,
            stride=layout.stride,
            least_cells=min_area * layout.inner[0] * layout.inner[1],
            # Whoever asks for specks gets the doubtful ones too.
            sure_belief=self._sure_belief if min_area >= USUAL_MIN_AREA else 0.0,
            room=self._runs,
        )
        return Foreground(*found)


@kernel
def grown(mask: CellMask, stride: int) -> CellMask:
    """Return a plane of bits, each spread by `GUARD` cells all around. The margin has room for that."""
    widened = zeros(len(mask), np.uint8)
    _spread(mask, widened[GUARD:], step=1)
    result = zeros(len(mask), np.uint8)
    _spread(widened, result[GUARD * stride :], step=stride)
    return result


@kernel
def _spread(source: CellMask, target: CellMask, step: int) -> None:
    """Join the bits of five cells that lie `step` apart. Slices let the compiler vectorise the loop."""
    second = source[step:]
    third = source[2 * step :]
    fourth = source[3 * step :]
    fifth = source[4 * step :]
    for i in range(len(fifth)):
        target[i] = source[i] | second[i] | third[i] | fourth[i] | fifth[i]


@kernel
def _find(
    labels: Plane,
    belief: Plane,
    still: FloatPlane,
    frame: Planes,
    background: Planes,
    noise: FloatPlane,
    roi: CellMask,
    last_update_mask: CellMask,
    expected: CellMask,
    stride: int,
    least_cells: float,
    sure_belief: float,
    room: Runs,
) -> tuple[Blobs, CellMask, CellMask]:
    """Return the fields of `Foreground`. A blob is kept if any of its runs vouches for it."""
    size = U(len(labels))
    cells = np.empty_like(labels)
    for i in range(len(labels)):
        cells[i] = ((labels[i] == OBJECT) | (expected[i] & (belief[i] > EXPECTED))) & roi[i]
    runs, count = find_runs(cells, stride, room)
    blobs = extents(runs, count, stride)
    is_kept = zeros(count, np.bool_)

    for run in range(len(runs)):
        start = runs[run, START]
        stop = runs[run, STOP]
        # The casts keep each sum in a narrow type, so that the loop vectorises.
        highest_belief = np.uint8(0)
        was_there = np.uint8(0)
        total_belief = np.int32(0)
        stirring = np.int32(0)
        contrast = F(0)
        total_noise = F(0)
        for i in range(U(start), U(stop)):
            highest_belief = maximum(highest_belief, belief[i], np.uint8(255 * expected[i]))
            was_there |= last_update_mask[i]
            total_belief = np.int32(total_belief + belief[i])
            total_noise += noise[i]
            u = F(np.int8(frame[i + size] - background[i + size]))
            v = F(np.int8(frame[i + size + size] - background[i + size + size]))
            contrast += abs(F(frame[i]) - F(background[i])) + (abs(u) + abs(v))
            stirring = np.int32(stirring + (still[i] < F(STIRRING_SECONDS)))
        blob = blobs[runs[run, REGION]]
        blob["belief"] += total_belief
        blob["stirring"] += stirring
        blob["contrast"] += to_int(contrast)

        speck_cells = SPECK_CELLS * (total_noise / (stop - start) - CALM_LEVELS) if sure_belief > 0 else 0.0
        needed_belief = sure_belief - KNOWN if was_there else sure_belief
        if blob["area"] >= maximum(least_cells, speck_cells) and highest_belief >= needed_belief:
            is_kept[runs[run, REGION]] = True

    for run in range(len(runs)):
        if not is_kept[runs[run, REGION]]:
            cells[runs[run, START] : runs[run, STOP]] = 0
    kept = 0
    for number in range(count):
        if is_kept[number]:
            blobs[kept] = blobs[number]
            kept += 1
    masked = np.empty_like(labels)
    for i in range(len(labels)):
        masked[i] = cells[i] | ((labels[i] == SHADOW) & roi[i])
    return blobs[:kept], cells, grown(masked, stride)
