"""How alike two thumbnails are, tile by tile. It compares slopes, which a change of light only scales."""

from typing import NamedTuple

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float
from ircur.stream.camera.signature import TILE, TILE_COLUMNS, TILE_COUNT, TILE_ROWS
from ircur.stream.frames.blackout import shown_in_thumbnail

F = np.float32
MATCHING = 0.6  # A tile shows the same from this correlation of its slopes.
LEAST_SIGNAL = 0.6  # In that correlation, at least this share of a tile's slopes is taken not to be noise.
FAINTEST = 1.0  # A tile tells something if its slopes have more grey levels than this ...
FAINT_SHARE = 0.3  # ... and more than this share of the view's usual slopes.
FEWEST_TILES = 5  # A view can be known again only if so many tiles tell something.
SAME_VIEW = 0.25  # It is the same view if this share of them matches.
SURELY = 0.6  # This share is needed where chance or paint could make some match.
BARE = 0.3  # A picture with less than this share of the view's detail is bare.
BLANK = 0.07  # With less of its detail than this, a view is of no use, whatever traces of it still match.
FEWEST_WHOLE_TILES = 3  # If so many are clear of a blackout, sharpness is judged by those alone.
_SLOPES_IN_A_LINE = TILE - 2  # A slope spans three pixels.


class Likeness(NamedTuple):
    """How a thumbnail compares with a view that is known."""

    telling: int  # In so many tiles, the known view has anything to know it by.
    matching: Array  # This marks those of them that the thumbnail has too.
    share: float  # This is their share, less those that match the wrong way round, as chance would.
    detail: float  # This is the thumbnail's detail over the view's.
    brightness: float  # This is its mean level over the view's.

    @property
    def is_blank(self) -> bool:
        return self.detail < BLANK * min(self.brightness, 1)

    @property
    def is_the_view(self) -> bool:
        """Paint lets a little through, so more must match where the detail has gone but not the light."""
        is_bare = self.detail < BARE * min(self.brightness, 1)
        is_known = self.telling >= FEWEST_TILES and not self.is_blank
        return is_known and self.share >= (SURELY if is_bare else SAME_VIEW)


def likeness(known: Array, thumbnail: Array) -> Likeness:
    shown = shown_in_thumbnail(known)
    telling, matching, share, detail = _compare(known, thumbnail, shown)
    if not shown.all():
        # The edge of a blackout stays sharp, however blurred the picture is.
        whole = matching & shown.reshape(TILE_ROWS, TILE, TILE_COLUMNS, TILE).all(axis=(1, 3)).ravel()
        if np.count_nonzero(whole) >= FEWEST_WHOLE_TILES:
            matching = whole
    brightness = (cv2.mean(thumbnail)[0] + 1) / (cv2.mean(known)[0] + 1)
    return Likeness(telling, matching, share, detail, brightness)


@kernel
def _compare(known: Array, thumbnail: Array, shown: Array) -> tuple[int, Array, float, float]:
    """Return the first four fields of `Likeness`."""
    usual_slopes = empty((2, TILE, _SLOPES_IN_A_LINE), F)
    slopes = empty((2, TILE, _SLOPES_IN_A_LINE), F)
    usual_details = empty(TILE_COUNT, np.float64)
    details = empty(TILE_COUNT, np.float64)
    votes = empty(TILE_COUNT, np.int64)  # A tile votes 1 if it matches, and -1 if its negative does.
    for tile in range(TILE_COUNT):
        top = tile // TILE_COLUMNS * TILE
        left = tile % TILE_COLUMNS * TILE
        usual_size, usual_details[tile] = _measure_slopes(known, shown, top, left, usual_slopes)
        size, details[tile] = _measure_slopes(thumbnail, shown, top, left, slopes)
        product = _dot(usual_slopes.ravel(), slopes.ravel())
        needed = MATCHING * slopes.size * usual_size * maximum(details[tile], LEAST_SIGNAL * size)
        votes[tile] = 1 if product > needed else -1 if -product > needed else 0

    usual_detail = _upper_quartile(usual_details)
    telling = 0
    balance = 0
    for tile in range(TILE_COUNT):
        if usual_details[tile] > maximum(FAINTEST, FAINT_SHARE * usual_detail):
            telling += 1
            balance += votes[tile]
        else:
            votes[tile] = 0
    # The majority decides the sign, since a thermal camera may swap black and white.
    matching = empty(TILE_COUNT, np.bool_)
    for tile in range(TILE_COUNT):
        matching[tile] = votes[tile] * balance > 0
    share = abs(balance) / maximum(telling, 1)
    return telling, matching, share, _upper_quartile(details) / maximum(usual_detail, FAINTEST)


@kernel
def _measure_slopes(
    thumbnail: Array, shown: Array, top: int, left: int, slopes: Array
) -> tuple[float, float]:
    """Write a tile's slopes down and across, less their mean, which a glare has too.

    Returns their root mean square, and the same without the noise.
    """
    for line in range(TILE):
        for i in range(_SLOPES_IN_A_LINE):
            slopes[0, line, i] = _slope(thumbnail, shown, top + i, left + line, down=2, across=0)
            slopes[1, line, i] = _slope(thumbnail, shown, top + line, left + i, down=0, across=2)
    energy = F(0)
    signal = F(0)
    for axis in range(2):
        values = slopes[axis].ravel()
        mean = F(0)
        for i in range(len(values)):
            mean += values[i] / F(len(values))
        for i in range(len(values)):
            values[i] -= mean
            energy += values[i] * values[i]
        # An edge goes on in the next line, and noise does not.
        for i in range(_SLOPES_IN_A_LINE, len(values)):
            signal += values[i] * values[i - _SLOPES_IN_A_LINE]
    size = to_float(np.sqrt(energy / slopes.size))
    return size, to_float(np.sqrt(maximum(to_float(signal), 0) / slopes.size))


@inlined
def _slope(thumbnail: Array, shown: Array, y: int, x: int, down: int, across: int) -> F:
    is_shown = shown[y, x] & shown[y + down, x + across]
    return F((thumbnail[y + down, x + across] - thumbnail[y, x]) * is_shown)


@inlined
def _dot(first: Array, second: Array) -> F:
    total = F(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def _upper_quartile(values: Array) -> float:
    """Return the least value that at most a quarter exceed. Counting compiles sooner than a sort."""
    least = np.inf
    for value in values:
        larger = 0
        for other in values:
            larger += other > value
        if 4 * larger <= len(values):
            least = minimum(least, value)
    return least
