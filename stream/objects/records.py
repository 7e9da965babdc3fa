"""What the tracker keeps of each track, and sees of each blob. Places are in cells, and times in seconds."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import to_float
from ircur.stream.objects.geometry import AXES, X, Y

ESTABLISHING_SIGHTINGS = 3  # After so many, a track's speed and looks are known.
_PAIR = np.dtype((np.float64, len(AXES)))
DETECTION = np.dtype(
    [
        ("middle", _PAIR),
        ("size", _PAIR),
        ("area", np.float64),
        ("stirring", np.float64),  # This share of its cells has changed lately.
        ("belief", np.float64),  # This is the classifier's mean over them.
        ("contrast", np.float64),  # This is their mean difference from the background.
        ("blob", np.int64),  # It was cut from this blob.
        ("whole", np.int64),  # This is its own index, or that of the first part of the same object.
        ("parts", np.int64),  # It is made of so many. This is 0 once it has been joined to another.
        ("members", np.int64),  # So many tracks share it.
    ]
)
# Every field is a float, so that the table of tracks is also a plain array.
TRACK = np.dtype(
    [
        ("middle", _PAIR),
        ("size", _PAIR),
        ("velocity", _PAIR),
        ("expected", _PAIR),  # This is where its middle was expected in the latest frame.
        ("first_middle", _PAIR),  # This and the next were its box `lingered` seconds ago.
        ("first_size", _PAIR),
        ("rest_middle", _PAIR),  # This and the next have been its box for `still` seconds.
        ("rest_size", _PAIR),
        ("area", np.float64),
        ("luma", np.float64),
        ("contrast", np.float64),
        ("age", np.float64),
        ("unseen", np.float64),  # So long has passed since its last sighting.
        ("lingered", np.float64),
        ("still", np.float64),
        ("is_real", np.float64),  # Whether it is confirmed.
        ("has_travelled", np.float64),  # This is 0, 1, or `FAR`.
        ("was_left", np.float64),  # Whether it began as a part of something that travels.
        ("id", np.float64),  # This is 0 until it is first reported.
        ("sightings", np.float64),  # This is 0 in a free place of the table.
        ("hidden", np.float64),  # For so long it has added nothing to a blob that it shares.
        ("evidence", np.float64),  # That it is real counts in sure sightings of something large.
        ("detection", np.float64),  # This is its detection's index in the latest frame, or -1.
    ]
)
Detections = NDArray[np.void]
Tracks = NDArray[np.void]


@inlined
def is_established(track: np.void) -> bool:
    return bool(track["id"] and track["sightings"] >= ESTABLISHING_SIGHTINGS)


@kernel
def speed(track: np.void) -> float:
    """Return it in cells a second."""
    return to_float(np.hypot(track["velocity"][X], track["velocity"][Y]))
