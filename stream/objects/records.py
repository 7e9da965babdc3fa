"""What the tracker keeps of each track, and sees of each blob. Places are in cells, and times in seconds."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import to_float
from ircur.stream.objects.geometry import AXES, X, Y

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
        *((name, np.float64) for name in ("area", "luma", "contrast", "age", "unseen", "lingered", "still")),
        *((name, np.float64) for name in ("is_real", "has_travelled", "was_left")),
        ("id", np.float64),  # 0 until it is first reported
        ("sightings", np.float64),  # 0 in a free place
        ("hidden", np.float64),  # for how long it has added nothing to a blob that it shares
        ("evidence", np.float64),  # that it is real, in sure sightings of something large
        ("detection", np.float64),  # in this frame, or -1
    ]
)
Detections = NDArray[np.void]
Tracks = NDArray[np.void]


@inlined
def is_established(track: np.void) -> bool:
    """Its speed and its looks are known."""
    return bool(track["id"] and track["sightings"] >= 3)


@kernel
def speed(track: np.void) -> float:
    return to_float(np.hypot(track["velocity"][X], track["velocity"][Y]))
