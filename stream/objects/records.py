"""What the tracker keeps of each track, and sees of each blob. Places are in cells, and times in seconds."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import Array, inlined, kernel

X, Y = AXES = 0, 1
_PAIR = np.dtype((np.float64, len(AXES)))
DETECTION = np.dtype(
    [
        *((name, _PAIR) for name in ("middle", "size")),
        *((name, np.float64) for name in ("area", "stirring", "belief", "contrast")),
        ("blob", np.int64),  # that it was cut from
        ("whole", np.int64),  # its own index, or that of the first part of the same object
        ("parts", np.int64),
        ("members", np.int64),  # tracks that share it
    ]
)
TRACK = np.dtype(
    [
        *((name, _PAIR) for name in ("middle", "size", "velocity", "expected")),
        *((name, _PAIR) for name in ("first_middle", "first_size")),  # `lingered` seconds ago
        *((name, _PAIR) for name in ("rest_middle", "rest_size")),  # which it has kept for `still` seconds
        *((name, np.float64) for name in ("area", "luma", "age", "unseen", "lingered", "still")),
        *((name, np.float64) for name in ("is_real", "has_travelled", "was_left")),
        ("id", np.float64),  # 0 until it is first reported
        ("sightings", np.float64),  # 0 in a free place
        ("hidden", np.float64),  # for how long it has added nothing to a blob that it shares
        ("evidence", np.float64),  # that it is real, in sure sightings of something large
        ("detection", np.float64),  # in this frame, or -1
    ]
)
Detections = Tracks = NDArray[np.void]


@inlined
def is_established(track: np.void) -> bool:
    """Its speed and its looks are known."""
    return bool(track["id"] and track["sightings"] >= 3)


@kernel
def speed(track: np.void) -> float:
    return float(np.hypot(track["velocity"][X], track["velocity"][Y]))


@kernel
def box_area(box: np.void) -> float:
    return float(box["size"][X] * box["size"][Y])


@kernel
def shared_area(first: np.void, second: np.void, margin: float) -> float:
    """Of two boxes, the second grown by a share of its size on each side."""
    area = 1.0
    for axis in AXES:
        one, other = first["size"][axis], second["size"][axis] * (1 + 2 * margin)
        area *= max(
            min((one + other) / 2 - abs(first["middle"][axis] - second["middle"][axis]), one, other), 0
        )
    return area


@kernel
def moved(box: np.void, middle: Array, size: Array, edges: int) -> float:
    """How far it is from another box: by the edge that has moved most if `edges` is 1, and by both if -1."""
    across = abs(box["middle"][X] - middle[X]) + edges * abs(box["size"][X] - size[X]) / 2
    return float(max(across, abs(box["middle"][Y] - middle[Y]) + edges * abs(box["size"][Y] - size[Y]) / 2))


@kernel
def cells_of(box: np.void, across: float, down: float, plane: Array) -> Array:
    """The part of a plane with rows that lies in a box, grown by so many cells on each side."""
    (x, y), across, down = box["middle"], box["size"][X] / 2 + across, box["size"][Y] / 2 + down
    top, left = int(max(y - down, 0)), int(max(x - across, 0))
    return plane[top : int(max(y + down + 0.5, 0)), left : int(max(x + across + 0.5, 0))]
