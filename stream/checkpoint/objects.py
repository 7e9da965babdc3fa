"""The registry in a checkpoint, from format 4 on: a list in the header, and arrays for each imprint.

Times are seconds on the clock `elapsed`, and places are fractions of the frame.
"""

from typing import Annotated, Any

import cv2
import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from ircur.core.arrays import Array
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.picture_files import decode_picture
from ircur.stream.objects.imprints import Imprint
from ircur.stream.objects.places import Place
from ircur.stream.objects.registry import MOST_REMEMBERED, Life, Pictures, Registry, State
from ircur.stream.objects.tracks import MOST_TRACKS
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import BYTE

MOST_PICTURE_BYTES = 1 << 20  # No close-up is larger than this.
_CHANNELS = 7  # An imprint's cell has its look and its ground in Y, U and V, and whether it is the object's.
_Id = Annotated[int, Field(ge=1, le=2**52)]
_Position = Annotated[float, Field(ge=-100, le=100)]
_Side = Annotated[float, Field(gt=1e-9, le=100)]
_Place = tuple[_Position, _Position, _Side, _Side]


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    id: _Id
    place: _Place
    state: State
    came_by_itself: bool
    was_seen_to_arrive: bool
    is_followed: bool
    carrier: _Id | None
    first_seen: float
    last_seen: float
    still_since: float | None
    put_down: float | None
    corner: tuple[int, int] | None  # This is its imprint's first row and column of cells.
    view: _Place | None  # Its pictures show this.


_ALL = TypeAdapter(Annotated[list[_Stored], Field(max_length=MOST_REMEMBERED + MOST_TRACKS)])


def contents_of(registry: Registry) -> tuple[list[dict[str, Any]], dict[str, Array]]:
    stored = []
    arrays = {}
    for life in registry.lives.values():
        corner = view = None
        if (imprint := life.imprint) is not None:
            corner = imprint.area[0].start - MARGIN, imprint.area[1].start - MARGIN
            arrays[f"object{life.id}.imprint"] = np.dstack([imprint.look, imprint.ground, imprint.shape])
        if life.pictures is not None:
            view, empty, with_it = life.pictures
            arrays[f"object{life.id}.empty"] = np.frombuffer(empty, np.uint8)
            arrays[f"object{life.id}.with_it"] = np.frombuffer(with_it, np.uint8)
        plain = {name: getattr(life, name) for name in _Stored.model_fields.keys() - {"corner", "view"}}
        stored.append(dict(sorted(plain.items())) | {"corner": corner, "view": view})
    return stored, arrays


def read(stored: object, entries: Entries, layout: Layout, registry: Registry) -> None:
    for each in _ALL.validate_python(stored):
        life = Life(**each.model_dump(exclude={"place", "corner", "view"}), place=Place(*each.place))
        if each.corner is not None:
            life.imprint = _read_imprint(entries, f"object{life.id}.imprint", each.corner, layout)
        if each.view is not None:
            empty, with_it = (
                _read_picture(entries, f"object{life.id}.{name}") for name in ("empty", "with_it")
            )
            life.pictures = Pictures(Place(*each.view), empty, with_it)
        if not life.is_followed and (life.imprint is None or life.still_since is None):
            raise ValueError("an object has neither a track nor an imprint")
        registry.add(life)


def _read_imprint(entries: Entries, name: str, corner: tuple[int, int], layout: Layout) -> Imprint:
    cells = entries.take(name, _CHANNELS * layout.cells, BYTE)
    if cells.dtype != np.uint8 or cells.shape[2:] != (_CHANNELS,) or not cells.size:
        raise ValueError(f"{name} has the wrong shape or type")
    if any(
        not 0 <= start <= side - size
        for start, size, side in zip(corner, cells.shape, layout.inner, strict=False)
    ):
        raise ValueError(f"{name} lies outside the frame")
    rows, columns = (
        slice(start + MARGIN, start + MARGIN + size) for start, size in zip(corner, cells.shape, strict=False)
    )
    look, ground, shape = (each.copy() for each in np.split(cells, [3, 6], axis=2))
    return Imprint((rows, columns), np.minimum(shape[..., 0], 1), look, ground)


def _read_picture(entries: Entries, name: str) -> bytes:
    """It is decoded once, so that a damaged one is found now and not when it is to be shown."""
    picture = entries.take(name, MOST_PICTURE_BYTES, BYTE).tobytes()
    decode_picture(picture, cv2.IMREAD_COLOR)
    return picture
