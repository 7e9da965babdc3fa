"""The classifier's answer for each cell."""

from typing import NamedTuple

from ircur.stream.frames.arrays import FloatPlane, Plane

NOTHING = 0
OBJECT = 1
SHADOW = 2
GHOST = 3  # The background still has something there that the scene no longer has.
LIGHT = 4
UNDECIDED = 127.5  # This belief stands for a logit of 0.
STEPS = 32.0  # Each unit of the object's logit adds so much to a belief.


class Verdict(NamedTuple):
    """What the classifier says of the latest frame. Each plane is 0 in the tiles that sleep."""

    labels: Plane
    belief: Plane  # It is above `UNDECIDED` for an object.
    difference: FloatPlane  # This is the frame's luma less the background's, averaged over a moment.
    still: FloatPlane  # That difference has held for so many seconds.
