"""Everything that the steps keep from one frame to the next, each piece declared once by its owner.

Relearning, panning, resizing and saving loop over the declarations, so none of them names a step's state.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple, Self

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.arrays import Warp
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import AMOUNT, Limits
from ircur.stream.state.tables import Stored, capture, fill, restore

WORKING = "working."  # A checkpoint's entries with this prefix are read only by the code that wrote them.


class Lifetime(IntEnum):
    """What a piece of state describes. It is forgotten when that ends, and each outlasts those before it."""

    OBJECTS = 1  # The things in view, which are lost when the camera jumps to another known view.
    SCENE = 2  # The empty scene, which ends when it is relearned.
    CAMERA = 3  # The camera itself, for as long as this model runs.
    LASTING = 4  # The same, and also in the part of a checkpoint that every later release reads.


class Part:
    """An owner of state that is neither a plane nor a plain value. It overrides what applies to it."""

    def forget(self, lifetime: Lifetime) -> None:
        """Forget what has this lifetime or a shorter one."""

    def carry_along(self, motion: Warp) -> None:
        """Move with the scene, which has moved by this homography of cells."""

    def take_over(self, old: Self) -> None:
        """Go on from the same part at another frame size. The planes and values are carried over by then."""

    def entries(self, prefix: str) -> dict[str, Array]:
        """Return arrays for a checkpoint, under names that begin with `prefix`."""
        return {}

    def read(self, entries: Entries, prefix: str) -> None:
        """Take those arrays back, and raise a ValueError for whatever could lead a kernel astray."""


class _Plane(NamedTuple):
    cells: Array
    fill: float
    lifetime: Lifetime
    pans: bool
    blends: bool
    limits: Limits


class _Values(NamedTuple):
    owner: object
    table: dict[str, Stored]
    fits_any_size: bool


class ModelState:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._planes: dict[str, _Plane] = {}
        self._values: list[_Values] = []
        self._indices: dict[str, tuple[object, str]] = {}
        self._parts: dict[str, Part] = {}

    def plane(
        self,
        name: str,
        dtype: type[np.generic],
        *,
        lifetime: Lifetime,
        pans: bool,
        blends: bool = False,
        count: int | None = None,
        fill: float = 0,
        limits: Limits = AMOUNT,
    ) -> Array:
        """Declare a plane of cells, or `count` of them, and return it. Its owner must change it in place.

        Args:
            name: its name in a checkpoint.
            lifetime: when it goes back to `fill`.
            pans: whether it moves with the scene when the camera pans. New cells then get `fill`.
            blends: whether neighbouring cells may be interpolated. Labels and masks may not.
            limits: the values that a checkpoint may give it.
        """
        cells = self.layout.plane(dtype, count)
        if fill:
            cells.fill(fill)
        self._planes[name] = _Plane(cells, fill, lifetime, pans, blends, limits)
        return cells

    def values(self, name: str, owner: object, **attributes: Limits) -> None:
        """Declare numbers and small arrays that mean the same at any frame size."""
        self._values.append(_Values(owner, _table(name, attributes), fits_any_size=True))

    def sized_values(self, name: str, owner: object, **attributes: Limits) -> None:
        """Declare values that are saved, but that their owner makes anew at another frame size."""
        self._values.append(_Values(owner, _table(name, attributes), fits_any_size=False))

    def indices(self, name: str, owner: object, *attributes: str) -> None:
        """Declare lists of cells, of any length. Their owner makes them anew at another frame size."""
        for attribute in attributes:
            self._indices[f"{WORKING}{name}.{attribute}"] = owner, attribute

    def part(self, name: str, part: Part) -> None:
        """Declare an owner that looks after some of its state by itself."""
        self._parts[name] = part

    def forget(self, lifetime: Lifetime) -> None:
        """Forget all that has this lifetime or a shorter one."""
        for plane in self._planes.values():
            if plane.lifetime <= lifetime:
                plane.cells.fill(plane.fill)
        for part in self._parts.values():
            part.forget(lifetime)

    def carry_along(self, motion: Warp) -> None:
        """Move all that pans with the scene, which has moved by this homography of cells."""
        rows, columns = self.layout.grid
        for plane in self._planes.values():
            if not plane.pans:
                continue
            interpolation = cv2.INTER_LINEAR if plane.blends else cv2.INTER_NEAREST
            for picture in plane.cells.reshape(-1, rows, columns):
                cv2.warpPerspective(
                    picture.copy(),
                    motion,
                    dsize=(columns, rows),
                    dst=picture,
                    flags=interpolation,
                    borderMode=cv2.BORDER_CONSTANT,
                    borderValue=(plane.fill,),
                )
        for part in self._parts.values():
            part.carry_along(motion)

    def take_over(self, old: "ModelState") -> None:
        """Go on from the state of the same steps at another frame size."""
        for name, plane in self._planes.items():
            source = old._planes[name].cells.reshape(-1, old.layout.cells)
            resampled = self.layout.resampled(source, old.layout, nearest=not plane.blends)
            plane.cells[...] = resampled.reshape(plane.cells.shape)
        for ours, theirs in zip(self._values, old._values, strict=True):
            if ours.fits_any_size:
                for attribute, _ in ours.table.values():
                    _copy_attribute(attribute, theirs.owner, ours.owner)
        for name, part in self._parts.items():
            part.take_over(old._parts[name])

    def lasting_planes(self) -> Iterator[tuple[str, Array, Limits]]:
        """Yield the name, the cells and the limits of each plane that later releases are to read."""
        for name, plane in self._planes.items():
            if plane.lifetime is Lifetime.LASTING:
                yield name, plane.cells, plane.limits

    def entries(self) -> dict[str, Array]:
        """Return all of the state as arrays for a checkpoint. They are not copies."""
        arrays = {WORKING + name: plane.cells for name, plane in self._planes.items()}
        for values in self._values:
            arrays |= capture(values.owner, values.table)
        for name, (owner, attribute) in self._indices.items():
            arrays[name] = getattr(owner, attribute)
        for name, part in self._parts.items():
            arrays |= part.entries(f"{WORKING}{name}.")
        return arrays

    def read(self, entries: Entries) -> None:
        """Take back what `entries` returned, in the same code and at the same frame size."""
        for name, plane in self._planes.items():
            fill(plane.cells, entries.take_like(WORKING + name, plane.cells, plane.limits))
        for values in self._values:
            restore(values.owner, values.table, entries)
        # Kernels look at the cells around each index, so none may lie in the upper or the lower margin.
        margin = MARGIN * self.layout.grid[1]
        inside = Limits(margin, self.layout.cells - margin - 1)
        most_bytes = np.dtype(np.int64).itemsize * self.layout.cells
        for name, (owner, attribute) in self._indices.items():
            setattr(owner, attribute, entries.take(name, most_bytes, inside).astype(np.int64).ravel())
        for name, part in self._parts.items():
            part.read(entries, f"{WORKING}{name}.")


def _table(name: str, attributes: dict[str, Limits]) -> dict[str, Stored]:
    return {f"{WORKING}{name}.{each}": Stored(each, limits) for each, limits in attributes.items()}


def _copy_attribute(attribute: str, source: object, target: object) -> None:
    value: Any = getattr(source, attribute)
    if isinstance(value, np.ndarray):
        fill(getattr(target, attribute), value)
    else:
        setattr(target, attribute, value)
