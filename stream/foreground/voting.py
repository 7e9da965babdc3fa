"""Cells of one plain colour decide together, since an object ends at an edge.

The classifier sees too little of a large plain coat to tell it from a shadow, and wavers inside both.
"""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, zeros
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
from ircur.stream.foreground.features import OBJECT, SHADOW, UNDECIDED
from ircur.stream.frames.arrays import Plane, Planes

DIFFERING_LEVELS = 8  # from the background, for a cell without a label to take part
EDGE_LEVELS = 14  # between neighbours; no vote passes such a step


@kernel
def vote(labels: Plane, belief: Plane, frame: Planes, background: Planes, stride: int, sums: Array) -> None:
    """Make each belief a mean over like cells, along the rows and then the columns. `sums` is 5 planes."""
    cells, links, count = len(labels), sums[4], 0
    voters, strips = zeros(cells, np.uint8), empty(cells // LANES, np.int64)
    for at in range(stride, cells - stride - LANES, LANES):
        if not has_any(belief, at):  # asleep
            continue
        differs = abs(load(frame, at) - load(background, at)) > DIFFERING_LEVELS
        is_voter = load(labels, at) + differs * load(belief, at) > 0
        if positive(is_voter):
            for plane in range(len(sums)):
                fetch(sums, plane * cells + at + stride)
            store(voters, at, is_voter)
            store(sums, at, load(belief, at) - UNDECIDED)
            store(sums, cells + at, 1)
            strips[count], count = at, count + 1
    for way in (1, stride):  # for the beliefs and their weights alike: from before, and then from behind
        for at in strips[:count]:
            link = _likeness(frame, cells, at, at - way) * load(voters, at) * load(voters, at - way)
            store(links, at, link)
            for total in (at, cells + at):
                own = load(sums, total)
                store(sums, 2 * cells + total, own)
                store(sums, total, passed_on(own, link, sums, total, way))
        for at in strips[:count][::-1]:
            link = load(links, at + way) * load(voters, at + way)
            for total in (at, cells + at):
                own = load(sums, 2 * cells + total)
                later = passed_back(own, link, sums, 2 * cells + total, way)
                store(sums, 2 * cells + total, later)
                store(sums, total, load(sums, total) + later - own)
    for at in strips[:count]:
        is_voter, label, before = load(voters, at), load(labels, at), load(belief, at)
        mean = load(sums, at) / load(sums, cells + at) + UNDECIDED
        is_object, is_darker = is_voter * (mean > UNDECIDED), load(frame, at) < load(background, at)
        voted = before + is_voter * (mean - before)
        store(belief, at, maximum(voted, before * is_object))  # a sure core stays sure
        label = label + _is(label, OBJECT) * (SHADOW * is_darker - OBJECT)
        label = label + is_object * (OBJECT - label)
        is_open = is_voter * (label < 1) * is_darker  # to a shadow beside it or above
        shade = _is(label, SHADOW) + is_open * _is(load(labels, at - stride), SHADOW)
        links[at - 1] = labels[at - 1] == SHADOW
        store(labels, at, label + SHADOW * is_open * (passed_on(shade, is_open, links, at, 1) > 0))


@inlined
def _is(labels: Lanes, label: int) -> Lanes:
    return abs(labels - label) < 0.5


@inlined
def _likeness(frame: Planes, cells: int, first: int, second: int) -> Lanes:
    step, chroma = abs(load(frame, first) - load(frame, second)), signed(frame)
    for start in (cells, 2 * cells):
        step = step + abs(load(chroma, start + first) - load(chroma, start + second))
    return maximum(EDGE_LEVELS**2 - step * step, 0) / EDGE_LEVELS**2
