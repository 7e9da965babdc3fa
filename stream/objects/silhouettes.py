"""Each object's own pixels, worked out only when someone asks."""

from functools import cached_property

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.stream.frames.arrays import Pixels

FOREGROUND = 255
OWN_PIECE = 0.5  # A blob that is nobody's body belongs to a box that holds this share of it.
SURROUNDINGS = 8  # So many pixels are kept around each box, to see where a blob in it goes on.


class Silhouettes:
    """One frame's foreground in and around its objects' boxes.

    It has copies of those pixels, so that the caller may change the mask, and an object keeps little alive.
    """

    def __init__(self, mask: Pixels, boxes: Array) -> None:
        """`boxes` has a row of x, y, w and h for each object."""
        self._boxes = boxes
        self._extents, self._pixels = _cut_out(mask, boxes)

    @cached_property
    def masks(self) -> list[Pixels]:
        """Each is of its box's size. A pixel that two could own goes to the one whose middle is nearer."""
        blobs, corner = self._numbered_blobs()
        places = [
            np.s_[y : y + height, x : x + width]
            for x, y, width, height in (self._boxes - [*corner, 0, 0]).tolist()
        ]
        count = int(blobs.max()) + 1
        # This has the pixels of each blob in each box. Blob 0 is the background.
        shares = np.array([np.bincount(blobs[place].ravel(), minlength=count) for place in places])
        shares[:, 0] = 0
        is_a_body = (shares == shares.max(axis=1, keepdims=True)) & (shares > 0)
        is_a_piece = ~is_a_body.any(axis=0) & (shares > OWN_PIECE * np.bincount(blobs.ravel()))

        owners = np.full(blobs.shape, -1, np.int16)
        distances = np.full(blobs.shape, np.inf, np.float32)
        for number, place in enumerate(places):
            distance = _distance_from_the_middle(*owners[place].shape)
            is_own = (is_a_body[number] | is_a_piece[number])[blobs[place]] & (distance < distances[place])
            owners[place][is_own] = number
            distances[place][is_own] = distance[is_own]
        return [(owners[place] == number) * np.uint8(FOREGROUND) for number, place in enumerate(places)]

    def _numbered_blobs(self) -> tuple[Array, list[int]]:
        """Return a picture that just holds all the copies, with a number for each blob; and its corner."""
        corner = self._extents[:, :2].min(axis=0)
        width, height = self._extents[:, 2:].max(axis=0) - corner
        picture = np.zeros((height, width), np.uint8)
        start = 0
        for left, top, right, bottom in (self._extents - np.tile(corner, 2)).tolist():
            part = picture[top:bottom, left:right]
            part[:] = self._pixels[start : start + part.size].reshape(part.shape)
            start += part.size
        _, blobs = cv2.connectedComponents(picture)
        return blobs, corner.tolist()


def _distance_from_the_middle(height: int, width: int) -> Array:
    """Return it squared, in halves of a box's sides."""
    down, across = (
        ((np.arange(side, dtype=np.float32) + 0.5) * 2 / side - 1) ** 2 for side in (height, width)
    )
    return np.asarray(down[:, None] + across)


@kernel
def _cut_out(mask: Pixels, boxes: Array) -> tuple[Array, Pixels]:
    """Return the left, top, right and bottom of each copy, and all their pixels in a row, as 0 and 1."""
    extents = empty((len(boxes), 4), np.int64)
    total = 0
    for number in range(len(boxes)):
        x, y, width, height = boxes[number]
        left = maximum(x - SURROUNDINGS, 0)
        top = maximum(y - SURROUNDINGS, 0)
        right = minimum(x + width + SURROUNDINGS, mask.shape[1])
        bottom = minimum(y + height + SURROUNDINGS, mask.shape[0])
        for field, value in enumerate((left, top, right, bottom)):
            extents[number, field] = value
        total += (right - left) * (bottom - top)
    pixels = empty(total, np.uint8)
    start = 0
    for number in range(len(boxes)):
        left, top, right, bottom = extents[number]
        for y in range(top, bottom):
            # Slices let the compiler vectorise the loop.
            row = mask[y, left:right]
            target = pixels[start:]
            for x in range(len(row)):
                target[x] = row[x] == FOREGROUND
            start += len(row)
    return extents, pixels
