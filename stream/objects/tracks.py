"""The tracker: from each frame's blobs to boxes, and to objects with lasting ids."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_int, zeros
from ircur.stream.foreground.blobs import GUARD, Foreground
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, FloatPlane, Indices, Planes, Warp
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.layout import MARGIN
from ircur.stream.objects import confirmation
from ircur.stream.objects.appearance import SHAPE, View
from ircur.stream.objects.association import UNMATCHED, costs_of, join_parts
from ircur.stream.objects.confirmation import has_stirred
from ircur.stream.objects.following import OCCLUDED_SECONDS, follow
from ircur.stream.objects.geometry import AXES, fill
from ircur.stream.objects.motion import carry
from ircur.stream.objects.records import TRACK, Detections, Tracks
from ircur.stream.objects.splitting import MOST_ABREAST, side_by_side
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import AMOUNT, FLAG, SIGNED
from ircur.stream.state.model_state import Lifetime, ModelState, Part

MOST_BLOBS = 256  # So many of the largest are followed. More than this is weather.
MOST_TRACKS = 320
RESTLESS_MAP = "places"  # This is the name that checkpoints have for the map of restless places.
FADING_SECONDS = 5.0  # So long lies between two passes that let that map fade.
STILL_SECONDS = 0.7  # An object that has kept still for so long is not moving.
LIFELESS = 0.75  # A ghost or a lit patch has kept its shape for this share of its life. An animal fidgets.


@dataclass(frozen=True)
class TrackedObject:
    """Something that is followed from frame to frame.

    Attributes:
        id: never used twice by one subtractor.
        box: [x, y, w, h] in the frame's pixels. It is an estimate while the object is partly hidden.
        velocity: (x, y) in pixels a second.
        moving: false while it stands still.
        age: seconds since it was first seen.
    """

    id: int
    box: list[int]
    velocity: tuple[float, float]
    moving: bool
    age: float


class Claims(NamedTuple):
    """The cells in the boxes of two kinds of track."""

    travelled: CellMask  # These tracks have come from elsewhere.
    in_place: CellMask  # These have appeared where they are, and keep still.


class Tracker(Part):
    """Follows the blobs, and learns which tracks to trust.

    Attributes:
        tracks: a record for each place in the table, whether it is in use or not.
        restless_map: how many false tracks each cell has had.
        false_counts: how many of each kind the whole view has lately had.
        is_following: whether any track may be on the move.
    """

    def __init__(self, state: ModelState) -> None:
        # The import takes half a second, which the hub and most commands save.
        from scipy.optimize import linear_sum_assignment

        self._assign = linear_sum_assignment
        self._layout = state.layout
        # The records are also a table of plain numbers, which a checkpoint can hold.
        self._table = np.zeros((MOST_TRACKS, TRACK.itemsize // 8))
        self.tracks = self._table.view(TRACK).ravel()
        self._in_use = self.tracks  # This leaves out the free end of the table.
        self._templates = np.zeros((MOST_TRACKS, *SHAPE), np.float32)
        # What is known of false tracks outlasts a scene: a clock or the weather is the camera's, in any
        # light.
        self.restless_map = state.plane(RESTLESS_MAP, np.float32, lifetime=Lifetime.LASTING, pans=False)
        self.false_counts = np.zeros(confirmation.KINDS_OF_FALSE_TRACK)
        self.last_id = 0
        self.is_following = False
        self._since_fading = 0.0
        state.values(
            "tracker",
            self,
            false_counts=SIGNED,
            is_following=FLAG,
            _table=SIGNED,
            _templates=SIGNED,
            _since_fading=AMOUNT,
        )
        state.part("tracker", self)

    def update(self, foreground: Foreground, frame: Planes, tick: Tick) -> Blobs:
        """Go on to a frame, and return the blobs that deserve a box."""
        blobs = foreground.blobs
        if len(blobs) > MOST_BLOBS:
            blobs = blobs[np.argsort(-blobs["area"], kind="stable")[:MOST_BLOBS]]
        self._fade(tick.step)
        if not (len(blobs) or len(self._in_use)):
            self.is_following = False
            self.false_counts *= max(0.0, 1 - tick.step / confirmation.COUNTED_SECONDS)
            return blobs
        grid = self._layout.grid
        view = foreground.cells.reshape(grid), frame
        # Each blob may begin so many tracks, and the rest of the table need not be looked at.
        tracks = self.tracks[: len(self._in_use) + MOST_ABREAST * len(blobs)]
        found, costs = _compare(tracks, self._templates, view, tick.step, blobs)
        rows, columns = self._assign(costs)
        self.is_following = advance(
            tracks=tracks,
            templates=self._templates,
            view=view,
            seconds=tick.step,
            found=found,
            costs=costs,
            rows=rows,
            columns=columns,
            restless_map=self.restless_map.reshape(grid),
            counts=self.false_counts,
        )
        boxed, self.last_id, end = _report(tracks, found, blobs, self.last_id)
        self._in_use = tracks[:end]
        return boxed

    def claims(self, rest: float) -> Claims:
        """A track that has appeared in place must have kept still for `rest` seconds."""
        return Claims(*_claims(self._in_use, self._layout.grid, rest))

    def expected(self, seconds: float) -> CellMask:
        """Return where the small things that are on their way will be, so many `seconds` from now."""
        return _expected(self._in_use, self._layout.grid, seconds)

    def objects(self, shift: tuple[float, float]) -> list[TrackedObject]:
        """Return those seen in the latest frame, which lay `shift` cells away from the model."""
        shown = _shown(self._in_use, self._layout.frame[::-1], self._layout.cell_size[::-1], shift)
        return [
            TrackedObject(identity, box, (across / 10, down / 10), bool(moving), age / 1000)
            for identity, moving, age, across, down, *box in shown.tolist()
        ]

    def turn_around(self) -> None:
        """Keep the real tracks in view, as new ones, after the frames so far were played backwards."""
        tracks = self.tracks
        is_kept = (tracks["is_real"] != 0) & (tracks["unseen"] == 0)
        tracks["sightings"][~is_kept] = 0
        tracks["velocity"] *= -1
        for field in ("id", "age", "still"):
            tracks[field] = 0
        self.last_id = 0
        # Frames that lay far apart have made every track look false.
        self.restless_map[:] = 0
        self.false_counts[:] = 0

    def forget(self, lifetime: Lifetime) -> None:
        self._table[:] = 0

    def carry_along(self, motion: Warp) -> None:
        """The tracks move with the scene, so that no velocity holds the camera's own."""
        carry(self.tracks, _live(self.tracks), motion)

    def take_over(self, old: Self) -> None:
        self.carry_along(self._layout.warp_from(old._layout))

    def read(self, entries: Entries, prefix: str) -> None:
        """Kernels divide by these fields."""
        live = self.tracks[self.tracks["sightings"] != 0]
        if any((live[field] < 0.1).any() for field in ("sightings", "size", "area")):
            raise ValueError("a track is out of range")

    def _fade(self, seconds: float) -> None:
        self._since_fading += seconds
        if self._since_fading >= FADING_SECONDS:
            faded = self.restless_map - np.float32(confirmation.FADING * self._since_fading)
            np.maximum(faded, 0, out=self.restless_map)
            self._since_fading = 0.0


@kernel
def _live(tracks: Tracks) -> Indices:
    """Return the places in the table that are in use."""
    live = empty(len(tracks), np.int64)
    count = 0
    for place in range(len(tracks)):
        if tracks[place]["sightings"] > 0:
            live[count] = place
            count += 1
    return live[:count]


@kernel
def _claims(tracks: Tracks, grid: tuple[int, int], rest: float) -> tuple[CellMask, CellMask]:
    travelled = zeros(grid[0] * grid[1], np.uint8)
    in_place = zeros(grid[0] * grid[1], np.uint8)
    for place in _live(tracks):
        track = tracks[place]
        has_moved = track["has_travelled"] > 0 or has_stirred(track)
        is_lifeless = track["still"] > maximum(rest, LIFELESS * track["age"])
        if track["has_travelled"] and track["id"] and track["unseen"] < OCCLUDED_SECONDS:
            fill(track, reach=GUARD + 1.0, grid=grid, mask=travelled)
        elif is_lifeless and not has_moved and not track["unseen"]:
            fill(track, reach=GUARD + 1.0, grid=grid, mask=in_place)
    return travelled, in_place


@kernel
def _expected(tracks: Tracks, grid: tuple[int, int], seconds: float) -> CellMask:
    cells = zeros(grid[0] * grid[1], np.uint8)
    copies = empty(1, TRACK)
    for place in _live(tracks):
        track = tracks[place]
        is_moving = track["id"] and track["still"] < STILL_SECONDS and track["unseen"] < OCCLUDED_SECONDS / 2
        if is_moving and track["area"] < confirmation.LARGE * len(cells):
            copies[0] = track
            _move_on(copies[0], seconds)
            fill(copies[0], reach=0.0, grid=grid, mask=cells)
    return cells


@kernel
def _move_on(track: np.void, seconds: float) -> None:
    for axis in AXES:
        track["middle"][axis] += seconds * track["velocity"][axis]
        track["expected"][axis] = track["middle"][axis]


@kernel
def _compare(
    tracks: Tracks, templates: Array, view: View, seconds: float, blobs: Blobs
) -> tuple[Detections, Array]:
    """Move the tracks on to this frame. Returns its detections, and the cost of each for each live track."""
    live = _live(tracks)
    for place in live:
        _move_on(tracks[place], seconds)
        tracks[place]["detection"] = -1
    found = side_by_side(blobs, view[0], tracks, live)
    join_parts(found, tracks, live)
    return found, costs_of(tracks, live, templates, found, view, seconds)


@kernel
def advance(
    tracks: Tracks,
    templates: Array,
    view: View,
    seconds: float,
    found: Detections,
    costs: Array,
    rows: Indices,
    columns: Indices,
    restless_map: FloatPlane,
    counts: Array,
) -> bool:
    """`rows` and `columns` are the assignment of `costs`. Returns whether any track may be on the move."""
    were_live = _live(tracks)
    for pair in range(len(rows)):
        if costs[rows[pair], columns[pair]] < UNMATCHED:
            tracks[were_live[rows[pair]]]["detection"] = columns[pair]
            found[columns[pair]]["members"] = 1
    follow(tracks, were_live, templates, found, view, seconds)

    live = _live(tracks)
    counts *= maximum(0.0, 1 - seconds / confirmation.COUNTED_SECONDS)
    for place in were_live:
        is_a_part = confirmation.is_a_part(tracks[place], tracks, live)
        confirmation.learn_from(tracks[place], is_a_part, found, seconds, restless_map, counts)
    is_following = False
    for place in live:
        track = tracks[place]
        if track["detection"] >= 0:
            is_a_part = confirmation.is_a_part(track, tracks, live)
            confirmation.confirm(track, is_a_part, found[to_int(track["detection"])], restless_map, counts)
        is_following |= track["unseen"] < OCCLUDED_SECONDS
    return is_following


@kernel
def _report(tracks: Tracks, found: Detections, blobs: Blobs, last_id: int) -> tuple[Blobs, int, int]:
    """Give each track that is shown an id. Returns their blobs, the last id, and where the tracks end."""
    is_shown = zeros(len(found), np.bool_)
    end = 0
    for place in _live(tracks):
        track = tracks[place]
        end = place + 1
        if track["is_real"] and track["detection"] >= 0:
            is_shown[to_int(track["detection"])] = True
            if not track["id"]:
                last_id += 1
                track["id"] = last_id
    deserves_a_box = zeros(len(blobs), np.bool_)
    for each in found:
        deserves_a_box[each["blob"]] |= is_shown[each["whole"]]
    boxed = empty(len(blobs), BLOB)
    count = 0
    for index in range(len(blobs)):
        if deserves_a_box[index]:
            boxed[count] = blobs[index]
            count += 1
    return boxed[:count], last_id, end


@kernel
def _shown(
    tracks: Tracks, sides: tuple[int, int], cell_size: tuple[float, float], shift: tuple[float, float]
) -> Array:
    """Return a row of integers for each object, which Python unpacks much sooner than records.

    It has the id, whether it moves, the age in thousandths, the velocity in tenths, and the box in pixels.
    """
    shown = empty((len(tracks), 9), np.int64)
    count = 0
    for track in tracks:
        if not (track["sightings"] and track["is_real"] and track["detection"] >= 0):
            continue
        row = shown[count]
        velocity = row[3:5]
        corner = row[5:7]
        size = row[7:9]
        row[0] = track["id"]
        row[1] = track["still"] < STILL_SECONDS
        row[2] = round(track["age"] * 1000)
        for axis in AXES:
            velocity[axis] = round(track["velocity"][axis] * cell_size[axis] * 10)
            # A box has at least one pixel, inside the frame.
            middle = track["middle"][axis] + shift[axis] - MARGIN
            half = track["size"][axis] / 2
            corner[axis] = minimum(maximum(round((middle - half) * cell_size[axis]), 0), sides[axis] - 1)
            end = minimum(round((middle + half) * cell_size[axis]), sides[axis])
            size[axis] = maximum(end - corner[axis], 1)
        count += 1
    return shown[:count]
