"""What the background must take in at once. Everything else reaches it slowly, through the window."""

from typing import NamedTuple

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, minimum, select
from ircur.core.kernels.lanes import LANES, has_any
from ircur.stream.foreground.blobs import Foreground, grown
from ircur.stream.foreground.labels import GHOST, LIGHT, NOTHING, OBJECT, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Plane, Planes
from ircur.stream.objects.claims import Claims
from ircur.stream.segmentation.false_blobs import KNOWN_SECONDS, false_blobs, size_of, step_between
from ircur.stream.state.limits import BYTE
from ircur.stream.state.model_state import Lifetime, ModelState

F = np.float32
SETTLED_SECONDS = 0.3  # A ghost or a light must have held still for so long. One that passes is left alone.
SPOT_SECONDS = 1.0  # A light that is too small for a component must have held for so long, ...
SPOT_LEVELS = 8  # ... and differ by so many levels. A fainter one can wait for the window.
NO_OBJECT = np.uint8(UNDECIDED - 1.5 * STEPS)  # The belief must be under this, since absorbing is for good.
COMPONENT_SHARE = 0.01  # A light on this share of the region of interest deserves a component.
# After this share of `hold_seconds`, what has appeared in place may be a screen, and a light.
NEARLY_HELD = 0.8
UNCOVERED_LEVELS = 10  # Within so many levels, a cell looks as it did before something was learned over it.
LONG_SEEN_SECONDS = 5.0  # A bright spot that goes after so long may be no ghost, but sunlight under a shadow.
# Each of these bits is a reason to absorb a cell.
STALE = 1  # It is a ghost or a spot of light.
COVERED = 2  # Something was learned over it, which may have gone.
OVERDUE = 4  # A shadow, or a blob that is no real object, has stayed on it for `hold_seconds`.
MISTAKEN = 8  # It is in a blob that its outline shows to be false.
# This one is a reason against.
NEAR_AN_OBJECT = 16


class Choice(NamedTuple):
    is_a_light: bool  # Whether the frame shows a light that deserves a component.
    cells: Indices  # If not, these cells are to look as they do in this frame.


class Absorber:
    def __init__(self, state: ModelState) -> None:
        self._stride = state.layout.stride
        # This is the ground under whatever has been absorbed, as Y, U and V. It is 0 elsewhere.
        covered = state.plane("covered", np.uint8, count=3, lifetime=Lifetime.SCENE, pans=True, limits=BYTE)
        self._covered = covered.ravel()

    def forget_the_ground(self) -> None:
        self._covered.fill(0)

    def choose(
        self,
        verdict: Verdict,
        foreground: Foreground,
        claims: Claims,
        *,
        frame: Planes,
        background: Planes,
        seen: FloatPlane,
        free: CellMask,
        hold_seconds: float,
        watched_cells: int,
        may_add_a_light: bool,
    ) -> Choice:
        """Choose among the `free` cells, and remember the ground under them.

        `seen` has the seconds for which the frames have borne each cell's background out.
        """
        chosen = _choose(
            verdict=verdict,
            blobs=foreground.blobs,
            objects=foreground.cells,
            real=claims.real,
            travelled=claims.travelled,
            in_place=claims.in_place,
            seen=seen,
            free=free,
            frame=frame,
            background=background,
            covered=self._covered,
            stride=self._stride,
            hold_seconds=hold_seconds,
            most_lit=COMPONENT_SHARE * watched_cells if may_add_a_light else np.inf,
        )
        return Choice(*chosen)


@kernel
def _choose(
    verdict: Verdict,
    blobs: Blobs,
    objects: CellMask,
    real: CellMask,
    travelled: CellMask,
    in_place: CellMask,
    seen: FloatPlane,
    free: CellMask,
    frame: Planes,
    background: Planes,
    covered: Planes,
    stride: int,
    hold_seconds: float,
    most_lit: float,
) -> tuple[bool, Indices]:
    """Return the fields of `Choice`. The loops use `&` and `|`, since `and` and `or` do not vectorise."""
    labels, belief, difference, still = verdict
    is_false = false_blobs(blobs, objects, real, travelled, in_place, seen, frame, background, stride)
    reasons = empty(len(free), np.uint8)
    any_reason = np.uint8(0)
    lit = np.int32(0)
    for i in range(len(free)):
        is_settled = still[i] > F(SETTLED_SECONDS)
        is_no_object = belief[i] < NO_OBJECT
        is_light = (labels[i] == LIGHT) & is_no_object & (travelled[i] == 0)
        is_screen = objects[i] & in_place[i] & (still[i] > F(NEARLY_HELD * hold_seconds))
        lit = np.int32(lit + (((is_light & is_settled) | is_screen) & free[i]))

        is_ghost = (labels[i] == GHOST) & is_no_object & is_settled
        is_spot = is_light & (still[i] > F(SPOT_SECONDS)) & (abs(difference[i]) > F(SPOT_LEVELS))
        is_foreground = (labels[i] == OBJECT) | (labels[i] == SHADOW)
        is_overdue = is_foreground & (still[i] > F(hold_seconds)) & (real[i] == 0)
        # Where the ground is known, what looks like a ghost on a real object is a plain part of that.
        is_protected = (travelled[i] > 0) & (seen[i] > F(KNOWN_SECONDS))
        reason = select((is_ghost | is_spot) > is_protected, STALE, 0)
        reason |= select(is_overdue, OVERDUE, 0)
        reason |= select(is_settled & (is_false[i] > 0), MISTAKEN, 0)
        reason |= select(is_settled & (covered[i] > 0) & (travelled[i] == 0), COVERED, 0)
        any_reason = np.uint8(any_reason | reason)
        reasons[i] = reason | select(objects[i], NEAR_AN_OBJECT, 0)
    if lit > most_lit or not any_reason:
        return bool(lit > most_lit), empty(0, np.int64)

    due = _due_cells(reasons, labels, objects, real, is_false, free, stride)
    cells = _where(due)
    count = 0
    for cell in cells:
        is_bare = due[cell] & COVERED != 0 and _looks_as_before(frame, background, covered, cell)
        if is_bare:
            _set_ground(covered, cell, background, is_worth_keeping=False)
        elif not due[cell] & STALE:
            continue
        elif not covered[cell]:
            is_covering = labels[cell] != NOTHING and labels[cell] != GHOST and not is_false[cell]
            may_be_shade = (
                frame[cell] + UNCOVERED_LEVELS < background[cell] and seen[cell] > LONG_SEEN_SECONDS
            )
            _set_ground(covered, cell, background, is_worth_keeping=is_covering or may_be_shade)
        cells[count] = cell
        count += 1
    return False, cells[:count]


@kernel
def _due_cells(
    reasons: Plane,
    labels: Plane,
    objects: CellMask,
    real: CellMask,
    is_false: CellMask,
    free: CellMask,
    stride: int,
) -> Plane:
    """Return `STALE` for each free cell that is to be absorbed, with `COVERED` if it may be bare again."""
    near = grown(reasons, stride)
    # It goes twice as far around what is overdue, since noise has kept some of its cells from being still.
    further = grown(near, stride)
    due = empty(len(reasons), np.uint8)
    for i in range(len(reasons)):
        is_another_thing = (objects[i] | (labels[i] == SHADOW)) & (is_false[i] ^ 1)
        is_overdue = (further[i] & OVERDUE != 0) & (real[i] == 0)
        is_mistaken = (further[i] & MISTAKEN != 0) & (is_another_thing == 0)
        is_stale = near[i] & (STALE | NEAR_AN_OBJECT) == STALE
        bits = select(is_overdue | is_mistaken | is_stale, STALE, 0) | (reasons[i] & COVERED)
        due[i] = select(free[i], bits, 0)
    return due


@kernel
def _where(mask: Plane) -> Indices:
    """Return the cells that are not 0, for a mask of few. The last sixteen are margin, and are skipped."""
    cells = empty(len(mask), np.int64)
    count = 0
    for at in range(0, len(mask) - LANES, LANES):
        if has_any(mask, at):
            for i in range(at, at + LANES):
                if mask[i]:
                    cells[count] = i
                    count += 1
    return cells[:count]


@inlined
def _set_ground(covered: Planes, cell: int, background: Planes, is_worth_keeping: bool) -> None:
    size = len(covered) // 3
    for plane in range(3):
        at = plane * size + cell
        covered[at] = background[at] if is_worth_keeping else 0


@inlined
def _looks_as_before(frame: Planes, background: Planes, covered: Planes, cell: int) -> bool:
    """Whether a cell looks as it did before a light or a parked thing was learned over it."""
    cells = len(covered) // 3
    from_the_ground = size_of(step_between(frame, cell, covered, cell, cells))
    from_the_background = size_of(step_between(frame, cell, background, cell, cells))
    return bool(from_the_ground < minimum(UNCOVERED_LEVELS, from_the_background // 2))
