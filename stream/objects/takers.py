"""Who may have taken something: the nearest object that moves."""

import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import to_float, to_int
from ircur.stream.objects.geometry import X, Y, gap_between, longer_side
from ircur.stream.objects.records import RESTING, Tracks

REACH = 1.0  # A taker is within so many of its own lengths of the place.
# With its load, it has at least this multiple of the load's area. If not, the load went by itself.
LOADED = 1.5
LOADED_FROM_THERE = 5.0  # One that was first seen in that very place needs this multiple.


@kernel
def taker_at(place: np.void, tracks: Tracks) -> tuple[int, float]:
    """Return its id, and the most cells that it can have carried off. Without one, they are 0 and infinity.

    The id is 0 too for what only stirs there, since that has not come to fetch anything.
    """
    identity = 0
    most_load = np.inf
    least_gap = REACH
    for track in tracks:
        if not (track["sightings"] and track["id"]) or track["state"] == RESTING:
            continue
        gap = gap_between(place, track) / longer_side(track)
        if gap < least_gap:
            least_gap = gap
            identity = to_int(track["id"]) if track["has_travelled"] else 0
            across = abs(track["origin"][X] - place["middle"][X])
            down = abs(track["origin"][Y] - place["middle"][Y])
            is_from_there = across < track["size"][X] and down < track["size"][Y] and not track["carrier"]
            most_load = to_float(track["whole_area"] / (LOADED_FROM_THERE if is_from_there else LOADED))
    return identity, most_load
