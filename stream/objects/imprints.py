"""What something at rest looks like, and the ground under it. With that, it can be found without a mask."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.arrays import CellMask, Indices, Planes
from ircur.stream.frames.colours import NO_COLOUR
from ircur.stream.frames.layout import MARGIN, SIGN_BITS, Layout
from ircur.stream.objects.blurs import differ_in_focus

RING = 4  # An imprint reaches so many cells beyond its object, to where the light can be measured.
BLACK = 4  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.
PLAIN_SLOPE = 4.0  # A patch whose slopes are no steeper than this is plain, and like nothing.
_AROUND = np.ones((3, 3), np.uint8)
_SIGNS = SIGN_BITS.ravel()
Patch = Array  # This has rows and columns of cells, each with its Y, U and V as unsigned bytes.
Area = tuple[slice, slice]  # These are some rows and columns of the grid.


def area_around(box: np.void, reach: float, grid: tuple[int, int]) -> Area:
    """Return the cells of a box, and those within `reach` of it, without the margin."""
    columns, rows = (
        slice(
            min(max(round(middle - size / 2 - reach), MARGIN), side - MARGIN - 1),
            max(min(round(middle + size / 2 + reach), side - MARGIN), MARGIN + 1),
        )
        for middle, size, side in zip(box["middle"].tolist(), box["size"].tolist(), grid[::-1], strict=True)
    )
    return rows, columns


def cells_in(area: Area, chosen: Array, stride: int) -> Indices:
    """Return the places in a plane of the `chosen` cells of an area, in rising order."""
    rows, columns = np.nonzero(chosen)
    return np.asarray((rows + area[0].start) * stride + columns + area[1].start, np.int64)


def patch_of(planes: Planes, area: Area, grid: tuple[int, int]) -> Patch:
    cells = planes[: 3 * grid[0] * grid[1]].reshape(3, *grid)[:, area[0], area[1]]
    return np.ascontiguousarray(cells.transpose(1, 2, 0) ^ _SIGNS)


def paste_patch(patch: Patch, area: Area, grid: tuple[int, int], planes: Planes) -> None:
    planes[: 3 * grid[0] * grid[1]].reshape(3, *grid)[:, area[0], area[1]] = (patch ^ _SIGNS).transpose(
        2, 0, 1
    )


class Sight(NamedTuple):
    """What a frame shows of an imprint."""

    visible: float  # This share of it has no other object over it.
    foreground: float  # So much foreground lies on that part and beside it, as a share of the part.
    likeness: float  # This is 1 if its edges are all in place, and near 0 if none is.


class Outline(NamedTuple):
    step: float  # The look less the ground steps by about so many levels there.
    # So much of that is in the look. It is near 1 for a solid thing, and near 0 for a ghost.
    own_share: float


@dataclass
class Imprint:
    area: Area
    shape: CellMask  # These cells of the area are the object's.
    look: Patch
    ground: Patch

    @property
    def cells(self) -> int:
        return int(np.count_nonzero(self.shape))

    def outline(self) -> Outline:
        """Edges that both pictures have, such as a kerb beside it, count for neither."""
        chosen = cv2.morphologyEx(self.shape, cv2.MORPH_GRADIENT, _AROUND) > 0
        in_the_look = _slopes(self.look, chosen)
        changed = in_the_look - _slopes(self.ground, chosen)
        energy = float(changed @ changed) + 1
        return Outline(
            step=math.sqrt(energy / max(int(chosen.sum()), 1)),
            own_share=float(changed @ in_the_look) / energy,
        )

    def sight(self, patch: Patch, foreground: CellMask, hidden: CellMask) -> Sight:
        """The masks are those of the area. `hidden` has the boxes of other objects."""
        own = int(np.count_nonzero(self.shape > hidden))
        return Sight(
            visible=own / max(self.cells, 1),
            foreground=int(np.count_nonzero(foreground > hidden)) / max(own, 1),
            likeness=self.likeness(patch, hidden),
        )

    def likeness(self, patch: Patch, hidden: CellMask | int = 0) -> float:
        """Return the partial correlation of a patch's slopes with the look's, given the ground's.

        So neither the light counts, nor an edge that shows with the object and without it.
        """
        chosen = cv2.dilate(self.shape, _AROUND) > hidden
        look, seen, ground = (_slopes(each, chosen) for each in (self.look, patch, self.ground))
        energy = ground @ ground + PLAIN_SLOPE * chosen.sum() + 1
        look -= ground * (look @ ground / energy)
        seen -= ground * (seen @ ground / energy)
        return _correlation(look, seen, cells=int(chosen.sum()))

    def shared_pattern(self) -> float:
        """Return how alike the look's slopes and the ground's are, well inside. A light keeps them."""
        inside = cv2.erode(self.shape, _AROUND, iterations=2) > 0
        return _correlation(_slopes(self.look, inside), _slopes(self.ground, inside), cells=int(inside.sum()))

    def is_a_blur(self) -> bool:
        """Whether its look and its ground differ only in focus, as at a drop on the lens."""
        look, ground = (np.ascontiguousarray(each[..., 0]) for each in (self.look, self.ground))
        height, width = self.shape.shape
        # The shape may be only one side of an edge that has been smeared.
        shape = np.asarray(cv2.dilate(self.shape, _AROUND), np.uint8)
        contrast = sum(cv2.mean(cv2.absdiff(self.look, self.ground), shape))
        return differ_in_focus(look, ground, shape, (0, 0, width, height), float(contrast))

    def ground_in_the_light_of(self, patch: Patch) -> Patch:
        """The light is measured on the cells around the object."""
        is_around = cv2.dilate(self.shape, _AROUND, iterations=2) == 0
        if not is_around.any():
            return self.ground
        zero = np.array([-BLACK, NO_COLOUR, NO_COLOUR], np.float32)
        before = self.ground - zero
        now = patch[is_around] - zero
        relit = before * np.median(now[:, 0] / before[is_around][:, 0])
        # Infrared takes the colour away, and a lamp may tint it.
        colour = np.abs(now[:, 1:]).mean() / (np.abs(relit[is_around][:, 1:]).mean() + 1)
        relit[..., 1:] *= min(colour, 1)
        relit += np.median(now - relit[is_around], axis=0)
        return np.asarray(np.rint(relit + zero).clip(0, 255), np.uint8)

    def resized(self, source: Layout, layout: Layout) -> Self:
        """Return an imprint of the layout `source` as one of `layout`."""
        sides = []
        for cells, before, now in zip(self.area, source.inner, layout.inner, strict=True):
            start = min(round((cells.start - MARGIN) * now / before), now - 1)
            stop = max(round((cells.stop - MARGIN) * now / before), start + 1)
            sides.append(slice(start + MARGIN, stop + MARGIN))
        rows, columns = sides
        size = columns.stop - columns.start, rows.stop - rows.start
        return type(self)(
            area=(rows, columns),
            shape=np.asarray(cv2.resize(self.shape, size, interpolation=cv2.INTER_NEAREST_EXACT)),
            look=cv2.resize(self.look, size, interpolation=cv2.INTER_AREA),
            ground=cv2.resize(self.ground, size, interpolation=cv2.INTER_AREA),
        )


def _correlation(one: Array, other: Array, cells: int) -> float:
    plain = PLAIN_SLOPE * cells + 1
    return float(one @ other / np.sqrt((one @ one + plain) * (other @ other + plain)))


def _slopes(patch: Patch, chosen: Array) -> Array:
    """Return those of the `chosen` cells in a row: across and down, in Y, U and V."""
    return np.concatenate(
        [cv2.Sobel(patch, cv2.CV_32F, dx, 1 - dx, scale=1 / 4)[chosen].ravel() for dx in (0, 1)]
    )
