"""Cells of one plain colour decide together, since an object ends at an edge.

The classifier sees too little of a large plain coat to tell it from a shadow, and wavers inside both. So each
belief becomes a mean over like cells. That is a recursive edge-aware filter, along the rows and then along
the columns, as in Gastal and Oliveira's domain transform (2011).
"""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, select, zeros
from ircur.core.kernels.lanes import (
    LANES,
    Lanes,
    fetch,
    has_any,
    load,
    passed_back,
    passed_on,
    positive,
    signed,
    store,
)
from ircur.stream.foreground.labels import NOTHING, OBJECT, SHADOW, UNDECIDED
from ircur.stream.frames.arrays import CellMask, Indices, Plane, Planes

DIFFERING_LEVELS = 8  # A cell without a label takes part if it differs from the background by so much.
EDGE_LEVELS = 14  # No vote passes such a step between neighbours.
# These are the planes of the room that the filter works in.
_VOTES = 0  # This sums the beliefs.
_WEIGHTS = 1  # This sums their weights.
_FROM_BEHIND = 2  # So many planes further on, each of those two has its sum from the other side.
_LINKS = 4  # This has the share that passes from the cell before.
WORKING_PLANES = 5


@kernel
def vote(labels: Plane, belief: Plane, frame: Planes, background: Planes, stride: int, room: Array) -> None:
    """Change the labels and the beliefs in place. `room` has `WORKING_PLANES` planes of floats."""
    voters, strips = _enrol(labels, belief, frame, background, stride, room)
    for way in (1, stride):
        _pass_votes(frame, voters, strips, way, room)
    _count_votes(labels, belief, frame, background, voters, strips, stride, room)


@kernel
def _enrol(
    labels: Plane, belief: Plane, frame: Planes, background: Planes, stride: int, room: Array
) -> tuple[CellMask, Indices]:
    """Return the cells that take part, and the first cell of each strip of sixteen that has any."""
    cells = len(labels)
    voters = zeros(cells, np.uint8)
    strips = empty(cells // LANES, np.int64)
    count = 0
    for at in range(stride, cells - stride - LANES, LANES):
        if not has_any(belief, at):
            continue  # The tiles are asleep there.
        differs = abs(load(frame, at) - load(background, at)) > DIFFERING_LEVELS
        is_voter = load(labels, at) + select(differs, load(belief, at), 0) > 0
        if positive(is_voter):
            for plane in range(WORKING_PLANES):
                fetch(room, plane * cells + at + stride)
            store(voters, at, is_voter)
            store(room, _VOTES * cells + at, load(belief, at) - UNDECIDED)
            store(room, _WEIGHTS * cells + at, 1)
            strips[count] = at
            count += 1
    return voters, strips[:count]


@kernel
def _pass_votes(frame: Planes, voters: CellMask, strips: Indices, way: int, room: Array) -> None:
    """Add to each cell's sums what reaches it from both sides, along the cells that lie `way` apart."""
    cells = len(voters)
    links = room[_LINKS]
    for at in strips:
        link = _likeness(frame, cells, at, at - way) * load(voters, at) * load(voters, at - way)
        store(links, at, link)
        for place in (_VOTES * cells + at, _WEIGHTS * cells + at):
            own = load(room, place)
            store(room, place + _FROM_BEHIND * cells, own)
            store(room, place, passed_on(own, link, room, place, way))
    for at in strips[::-1]:
        link = load(links, at + way) * load(voters, at + way)
        for place in (_VOTES * cells + at, _WEIGHTS * cells + at):
            behind = place + _FROM_BEHIND * cells
            own = load(room, behind)
            from_behind = passed_back(own, link, room, behind, way)
            store(room, behind, from_behind)
            store(room, place, load(room, place) + from_behind - own)


@kernel
def _count_votes(
    labels: Plane,
    belief: Plane,
    frame: Planes,
    background: Planes,
    voters: CellMask,
    strips: Indices,
    stride: int,
    room: Array,
) -> None:
    cells = len(labels)
    shadows = room[_LINKS]  # The links have served, so their plane is free.
    for at in strips:
        is_voter = load(voters, at)
        own_belief = load(belief, at)
        mean = load(room, _VOTES * cells + at) / load(room, _WEIGHTS * cells + at) + UNDECIDED
        is_object = is_voter * (mean > UNDECIDED)
        voted = own_belief + is_voter * (mean - own_belief)
        # A sure core stays sure.
        store(belief, at, select(is_object, maximum(voted, own_belief), voted))

        # An object that is outvoted is a shadow if it is darker than the background.
        is_darker = load(frame, at) < load(background, at)
        label = load(labels, at)
        label = select(_is(label, OBJECT), select(is_darker, SHADOW, NOTHING), label)
        label = select(is_object, OBJECT, label)

        # A shadow spreads to the dark cells without a label that lie below it, or to its right.
        is_open = is_voter * _is(label, NOTHING) * is_darker
        is_shadow = _is(label, SHADOW) + is_open * _is(load(labels, at - stride), SHADOW)
        shadows[at - 1] = labels[at - 1] == SHADOW
        is_reached = passed_on(is_shadow, is_open, shadows, at, 1) > 0
        store(labels, at, select(is_open * is_reached, SHADOW, label))


@inlined
def _is(labels: Lanes, label: int) -> Lanes:
    return abs(labels - label) < 0.5


@inlined
def _likeness(frame: Planes, cells: int, first: int, second: int) -> Lanes:
    """Return 1 where two strips have the same colour, and less for a step, down to 0 for an edge."""
    chroma = signed(frame)
    step = abs(load(frame, first) - load(frame, second))
    for plane_start in (cells, 2 * cells):
        step = step + abs(load(chroma, plane_start + first) - load(chroma, plane_start + second))
    return maximum(EDGE_LEVELS**2 - step * step, 0) / EDGE_LEVELS**2
