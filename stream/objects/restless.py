"""The map of restless places: where the mask keeps flipping, though nothing gets anywhere.

Leaves that are once taken for an object are kept out of the model, and so would stay one. In a restless place
the model therefore learns under the mask, and a track must really travel.

Whoever passes flips the mask too, and nobody knows at first that they will pass. So a flip waits before it
counts, and a traveller strikes out those along its way. That keeps a road or a doorway off the map.

Most of a tree never gets into the mask, but any gust may change that. So ground that the noise shows to be
stirring is on the map too, though only for what is as small as a spray.
"""

import cv2
import numpy as np

from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, select, to_int
from ircur.stream.frames.arrays import CellMask, FloatPlane, Plane
from ircur.stream.objects.geometry import cells_of
from ircur.stream.state.limits import AMOUNT, BYTE, FLAG
from ircur.stream.state.model_state import Lifetime, ModelState

F = np.float32
RESTLESS_MAP = "places"  # This is the name that checkpoints have for the map.
OFTEN = 4.0  # A cell is restless from this count on. A false track counts as one, ...
FLIP = 0.5  # ... and each flip of the cell into the mask as this.
STIRRED = 6.0  # Stirring ground alone brings it up to this.
VERY_OFTEN = 8.0  # From this count on, it asks more of a track.
MOST = 12.0  # The count stops here, so that a place can recover.
FADING = 0.02  # It loses so much in each second. The map outlasts a lull of minutes, and no calm hour.
WAITING_SECONDS = 2.5  # A flip waits for between one and two times this long before it counts.
WEAR = 1.0  # A traveller's way loses so much in that time, in case the way was counted after all.
MOST_FLIPS = 5  # A cell counts at most so many in that time, so that no single flurry makes it restless.
SPRAY = 5, 5  # Flips are averaged over so many cells, since a ragged outline is no unrest, ...
REACH = np.ones((9, 9), np.uint8)  # ... and count this far around, where the next gust takes the same leaves.
STIRRING_LEVELS = 7.0  # Ground stirs if its noise is higher than this, ...
BUSH = 19, 19  # ... on average over so many cells, which one edge or one distant figure does not fill.
STIRRING_GAIN = 1.5  # It then gains so much in each waiting time.
RESTLESS_SHARE = 0.6  # A track is in a restless place if this share of its box is.


class RestlessMap:
    """`counts` says how often each cell has lately been in a blob that came to nothing."""

    def __init__(self, state: ModelState) -> None:
        self._grid = state.layout.grid
        # It outlasts a scene: a clock or a tree is the camera's, in any light.
        self.counts = state.plane(RESTLESS_MAP, np.float32, lifetime=Lifetime.LASTING, pans=False)

        def plane(name: str) -> Plane:
            return state.plane(name, np.uint8, lifetime=Lifetime.OBJECTS, pans=True, limits=BYTE)

        self._last_foreground = plane("last_foreground")
        self._new_flips = plane("new_flips")
        self._old_flips = plane("old_flips")
        self._worn = plane("worn")
        self._had_blobs = False
        self._waited = 0.0
        state.values("restless", self, _had_blobs=FLAG, _waited=AMOUNT)

    def note_flips(self, foreground: CellMask, has_blobs: bool, spared: CellMask, ways: CellMask) -> None:
        """No flip counts in a `spared` cell, nor any that still waits on the `ways` of travellers."""
        if has_blobs or self._had_blobs:
            _note_flips(
                foreground, spared, ways, self._last_foreground, self._new_flips, self._old_flips, self._worn
            )
        self._had_blobs = has_blobs

    def pass_time(self, seconds: float, noise: FloatPlane) -> None:
        """Count the flips that have waited and the ground that stirs, and let the map fade."""
        self._waited += seconds
        if self._waited < WAITING_SECONDS:
            return
        if self._old_flips.any():
            in_a_spray = cv2.blur(self._old_flips.reshape(self._grid), SPRAY)
            self._old_flips[:] = cv2.dilate(in_a_spray, REACH).ravel()
        stirs = np.zeros_like(self._worn)
        if noise.max() > STIRRING_LEVELS:
            is_a_bush = cv2.blur(noise.reshape(self._grid), BUSH) > STIRRING_LEVELS
            stirs[:] = cv2.dilate(is_a_bush.view(np.uint8), REACH).ravel()
        _count(self.counts, stirs, self._old_flips, self._new_flips, self._worn, FADING * self._waited)
        self._waited = 0.0

    def outside(self, mask: CellMask) -> CellMask:
        """Return the part of a mask that lies in no restless place."""
        return _outside(mask, self.counts)

    def clear(self) -> None:
        for plane in (self.counts, self._new_flips, self._old_flips):
            plane.fill(0)


@kernel
def restlessness_at(box: np.void, restless_map: FloatPlane) -> int:
    """Return 2 if most of a box has a count of `VERY_OFTEN`, 1 for `OFTEN`, or else 0. The map has rows."""
    rows, columns = cells_of(box, across=0.0, down=0.0, grid=restless_map.shape)
    often = very_often = 0
    for y in rows:
        for x in columns:
            often += restless_map[y, np.uintp(x)] >= OFTEN
            very_often += restless_map[y, np.uintp(x)] >= VERY_OFTEN
    most = RESTLESS_SHARE * len(rows) * len(columns)
    return 2 if very_often > most else to_int(often > most)


@kernel
def _note_flips(
    foreground: CellMask,
    spared: CellMask,
    ways: CellMask,
    last_foreground: CellMask,
    new_flips: Plane,
    old_flips: Plane,
    worn: CellMask,
) -> None:
    for i in range(len(foreground)):
        has_flipped = np.uint8((foreground[i] > last_foreground[i]) & (spared[i] == 0))
        flips = minimum(np.uint8(new_flips[i] + has_flipped), np.uint8(MOST_FLIPS))
        new_flips[i] = select(ways[i], 0, flips)
        old_flips[i] = select(ways[i], 0, old_flips[i])
        worn[i] |= ways[i]
        last_foreground[i] = foreground[i]


@kernel
def _count(
    counts: FloatPlane, stirs: CellMask, old_flips: Plane, new_flips: Plane, worn: CellMask, fading: float
) -> None:
    """Add the old flips to the counts, and let the new ones grow old."""
    for i in range(len(counts)):
        stirred = minimum(counts[i] + F(STIRRING_GAIN) * stirs[i], F(STIRRED))
        count = maximum(counts[i], stirred) + F(FLIP) * old_flips[i] - F(WEAR) * worn[i] - F(fading)
        counts[i] = minimum(maximum(count, F(0)), F(MOST))
        old_flips[i] = new_flips[i]
        new_flips[i] = 0
        worn[i] = 0


@kernel
def _outside(mask: CellMask, counts: FloatPlane) -> CellMask:
    calm = empty(len(mask), np.uint8)
    for i in range(len(mask)):
        calm[i] = mask[i] & (counts[i] < F(OFTEN))
    return calm
