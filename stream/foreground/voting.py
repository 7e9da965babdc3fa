"""Cells of one plain colour decide together, since an object ends at an edge.

The classifier sees too little of a large plain coat to tell it from a shadow, and wavers inside both.
"""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.foreground.features import NOTHING, OBJECT, SHADOW, UNDECIDED
from ircur.stream.foreground.regions import START, STOP, find
from ircur.stream.frames.arrays import Plane, Planes, Runs

F = np.float32
U = np.uintp
DIFFERING_LEVELS = 8  # from the background, for a cell without a label to take part
EDGE_LEVELS = F(14)  # between neighbours; no vote passes such a step


@kernel
def vote(
    labels: Plane, belief: Plane, frame: Planes, background: Planes, stride: int, room: Runs, sums: Array
) -> None:
    """Make each belief a mean over like cells, along the rows and then the columns. `sums` is 5 planes."""
    voters = np.empty_like(labels)
    for i in range(len(labels)):
        differs = abs(np.int16(frame[i]) - np.int16(background[i])) > DIFFERING_LEVELS
        voters[i] = (labels[i] != NOTHING) | (differs & (belief[i] > 0))
    runs, _ = find(voters, stride, room)
    own, own_weight, total, weight, link = sums
    for run in runs:
        for i in range(U(run[START]), U(run[STOP])):
            total[i], weight[i] = F(belief[i]) - F(UNDECIDED), 1
    for way in (U(1), U(stride)):
        for run in runs:
            for i in range(U(run[START]), U(run[STOP])):
                link[i] = _likeness(frame, U(len(labels)), U(i), U(i - way)) * F(voters[i - way])
                own[i], own_weight[i] = total[i], weight[i]
                total[i] += link[i] * total[i - way]
                weight[i] += link[i] * weight[i - way]
        for run in runs[::-1]:
            for back in range(run[STOP] - run[START]):
                j = U(run[STOP] - 1 - back)
                share = link[j + way] * F(voters[j + way])
                later, later_weight = share * own[j + way], share * own_weight[j + way]
                own[j], own_weight[j] = own[j] + later, own_weight[j] + later_weight
                total[j], weight[j] = total[j] + later, weight[j] + later_weight
    for run in runs:
        for i in range(U(run[START]), U(run[STOP])):
            voted = np.uint8(total[i] / weight[i] + F(128))
            belief[i] = max(voted, belief[i]) if voted > UNDECIDED else voted  # a sure core stays sure
            if voted > UNDECIDED:
                labels[i] = OBJECT
            elif labels[i] == OBJECT or (
                labels[i] == NOTHING and SHADOW in (labels[i - 1], labels[i - stride])
            ):
                labels[i] = SHADOW * (frame[i] < background[i])


@inlined
def _likeness(frame: Planes, cells: np.uintp, first: np.uintp, second: np.uintp) -> F:
    step = abs(F(frame[first]) - F(frame[second]))
    for start in (cells, cells + cells):
        step += abs(F(np.int8(frame[start + first])) - F(np.int8(frame[start + second])))
    return max(F(1) - (step / EDGE_LEVELS) ** 2, F(0))
