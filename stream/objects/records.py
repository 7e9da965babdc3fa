"""What the tracker keeps of each track, and sees of each blob. Places are in cells, and times in seconds."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import inlined

_BOX = "x", "y", "width", "height"  # x and y are its middle
DETECTION = np.dtype(
    [
        *((name, np.float64) for name in (*_BOX, "area", "stirring", "belief", "contrast")),
        ("blob", np.int64),  # that it was cut from
        ("whole", np.int64),  # its own index, or that of the first part of the same object
        ("parts", np.int64),
        ("members", np.int64),  # tracks that share it
    ]
)
TRACK = np.dtype(
    [
        *((name, np.float64) for name in (*_BOX, "area", "dx", "dy")),
        ("id", np.float64),  # 0 until it is first reported
        ("sightings", np.float64),  # 0 in a free place
        ("age", np.float64),
        ("unseen", np.float64),
        ("hidden", np.float64),  # for how long it has added nothing to a blob that it shares
        ("evidence", np.float64),  # that it is real, in sure sightings of something large
        ("is_real", np.float64),
        ("has_travelled", np.float64),  # from where it was first seen
        *((f"first_{name}", np.float64) for name in _BOX),
        *((f"rest_{name}", np.float64) for name in _BOX),  # the box that it has kept for `still` seconds
        ("still", np.float64),
        ("lingered", np.float64),  # since it last travelled from its first box, which then begins anew
        ("luma", np.float64),
        ("detection", np.float64),  # in this frame, or -1
    ]
)
Detections = NDArray[np.void]
Tracks = NDArray[np.void]


@inlined
def is_established(track: np.void) -> bool:
    """Its speed and its looks are known."""
    return bool(track["id"] and track["sightings"] >= 3)


@inlined
def shared_area(first: np.void, second: np.void, margin: float) -> float:
    """Of two boxes, the second grown by a share of its size on each side."""
    across, down = second["width"] * (1 + 2 * margin), second["height"] * (1 + 2 * margin)
    width = min((first["width"] + across) / 2 - abs(first["x"] - second["x"]), first["width"], across)
    height = min((first["height"] + down) / 2 - abs(first["y"] - second["y"]), first["height"], down)
    return float(max(width, 0.0) * max(height, 0.0))


@inlined
def box_area(box: np.void) -> float:
    return float(box["width"] * box["height"])


@inlined
def cells_of(box: np.void, across: float, down: float, shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """Left, top, right and bottom within the grid, of a box grown by so many cells on each side."""
    half_width, half_height = box["width"] / 2 + across, box["height"] / 2 + down
    left, right = max(box["x"] - half_width, 0.0), min(box["x"] + half_width + 0.5, shape[1])
    top, bottom = max(box["y"] - half_height, 0.0), min(box["y"] + half_height + 0.5, shape[0])
    return int(left), int(top), int(right), int(bottom)
