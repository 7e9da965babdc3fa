"""The tracker: from each frame's blobs to boxes, and to objects with lasting ids."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_int, zeros
from ircur.stream.foreground.blobs import GUARD, Foreground
from ircur.stream.frames.arrays import BLOB, Blobs, CellMask, FloatPlane, Indices, Planes, Warp
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.objects import proving
from ircur.stream.objects.appearance import SHAPE, View
from ircur.stream.objects.association import UNMATCHED, costs_of, join_parts
from ircur.stream.objects.following import OCCLUDED_SECONDS, follow
from ircur.stream.objects.geometry import AXES, fill
from ircur.stream.objects.motion import carry
from ircur.stream.objects.proving import has_stirred
from ircur.stream.objects.records import TRACK, Detections, Tracks
from ircur.stream.objects.splitting import MOST_ABREAST, side_by_side

MOST_BLOBS = 256  # the largest are followed; more than this is weather
MOST_TRACKS = 320
FADING_SECONDS = 5.0  # between passes over all places
STILL_SECONDS = 0.7  # after which an object is not moving
LIFELESS = 0.75  # of its life, for which a ghost or a lit patch has kept its shape; an animal fidgets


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

    proven: CellMask  # it has come from elsewhere
    unproven: CellMask  # it has appeared in place, and keeps still


class Tracker:
    def __init__(self, layout: Layout, proves: bool) -> None:
        # Here, since it takes half a second, which the hub and most commands save.
        from scipy.optimize import linear_sum_assignment

        self._assign, self._layout, self._proves = linear_sum_assignment, layout, proves
        self.table = np.zeros((MOST_TRACKS, TRACK.itemsize // 8))
        self.tracks = self._in_use = self.table.view(TRACK).ravel()  # the second leaves out the free end
        self.templates = np.zeros((MOST_TRACKS, *SHAPE), np.float32)
        self.places, self.counts = layout.plane(np.float32), np.zeros(len(proving.COUNTS))  # of false tracks
        self.last_id, self.since_fading, self.is_following = 0, 0.0, False

    def restart(self) -> None:
        """What is known of false tracks stays: a clock or the weather is the camera's, whatever the light."""
        self.table[:] = 0

    def turn_around(self) -> None:
        """After the frames so far were played backwards."""
        self.tracks["sightings"] *= self.tracks["is_real"] * (self.tracks["unseen"] == 0)
        self.tracks["velocity"] *= -1
        self.tracks["id"] = self.tracks["age"] = self.tracks["still"] = self.last_id = 0
        self.places[:] = self.counts[:] = 0  # frames far apart have made every track look false

    def take_over(self, other: "Tracker") -> None:
        """Go on with the tracks of another frame size."""
        self.table[:], self.templates[:], self.last_id = other.table, other.templates, other.last_id
        self._in_use = self.tracks
        y, x = np.divide(self._layout.inner, other._layout.inner)
        self.carry_along(np.array([[x, 0, MARGIN * (1 - x)], [0, y, MARGIN * (1 - y)], [0, 0, 1]]))
        self.places[:] = self._layout.resampled(other.places[None], other._layout, nearest=True)

    def carry_along(self, warp: Warp) -> None:
        """With the scene, so that no velocity holds the camera's own."""
        carry(self.tracks, _live(self.tracks), warp)

    def update(self, foreground: Foreground, frame: Planes, seconds: float) -> Blobs:
        """Returns the blobs that deserve a box."""
        blobs, grid = foreground.blobs, self._layout.grid
        if len(blobs) > MOST_BLOBS:
            blobs = blobs[np.argsort(-blobs["area"], kind="stable")[:MOST_BLOBS]]
        self.since_fading += seconds
        if self.since_fading >= FADING_SECONDS:
            np.maximum(self.places - np.float32(proving.FADING * self.since_fading), 0, out=self.places)
            self.since_fading = 0.0
        if not self._proves:
            self.places[:] = self.counts[:] = 0
        tracks = self.tracks[: len(self._in_use) + MOST_ABREAST * len(blobs)]
        given = tracks, self.templates, (foreground.cells.reshape(grid), frame), seconds
        found, costs = _compare(*given, blobs)
        learned = self.places.reshape(grid), self.counts
        self.is_following = advance(*given, found, costs, *self._assign(costs), *learned)
        boxed, self.last_id, end = _report(tracks, found, blobs, self.last_id)
        self._in_use = tracks[:end]
        return boxed

    def claims(self, rest: float) -> Claims:
        """What has appeared in place must have had this `rest`."""
        return Claims(*_claims(self._in_use, self._layout.grid, rest))

    def expected(self, seconds: float) -> CellMask:
        """Where the small things that are on their way will be, so many `seconds` from now."""
        return _expected(self._in_use, self._layout.grid, seconds)

    def objects(self, shift: tuple[float, float]) -> list[TrackedObject]:
        """Those seen in the latest frame, which lay `shift` cells away from the model."""
        shown = _shown(self._in_use, self._layout.frame[::-1], self._layout.cell_size[::-1], shift)
        return [
            TrackedObject(identity, box, (across / 10, down / 10), bool(moving), age / 1000)
            for identity, moving, age, across, down, *box in shown.tolist()
        ]


@kernel
def _live(tracks: Tracks) -> Indices:
    live, count = empty(len(tracks), np.int64), 0
    for t in range(len(tracks)):
        live[count] = t
        count += tracks[t]["sightings"] > 0
    return live[:count]


@kernel
def _claims(tracks: Tracks, grid: tuple[int, int], rest: float) -> tuple[CellMask, CellMask]:
    proven, unproven = zeros(grid[0] * grid[1], np.uint8), zeros(grid[0] * grid[1], np.uint8)
    for t in _live(tracks):
        track, has_moved = tracks[t], tracks[t]["has_travelled"] > 0 or has_stirred(tracks[t])
        if track["has_travelled"] and track["id"] and track["unseen"] < OCCLUDED_SECONDS:
            fill(track, GUARD + 1.0, grid, proven)
        elif track["still"] > maximum(rest, LIFELESS * track["age"]) and not (has_moved or track["unseen"]):
            fill(track, GUARD + 1.0, grid, unproven)
    return proven, unproven


@kernel
def _expected(tracks: Tracks, grid: tuple[int, int], seconds: float) -> CellMask:
    cells, coming = zeros(grid[0] * grid[1], np.uint8), empty(1, TRACK)
    for t in _live(tracks):
        track = coming[0] = tracks[t]
        is_moving = track["id"] and track["still"] < STILL_SECONDS and track["unseen"] < OCCLUDED_SECONDS / 2
        if is_moving and track["area"] < proving.LARGE * len(cells):
            _move_on(coming[0], seconds)
            fill(coming[0], 0.0, grid, cells)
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
    live = _live(tracks)
    for t in live:
        _move_on(tracks[t], seconds)
        tracks[t]["detection"] = -1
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
    places: FloatPlane,
    counts: Array,
) -> bool:
    """`rows` and `columns` are the assignment of `costs`. Returns whether any track may be on the move."""
    were_live, is_following = _live(tracks), False
    for row, column in zip(rows, columns):  # noqa: B905
        if costs[row, column] < UNMATCHED:
            tracks[were_live[row]]["detection"], found[column]["members"] = column, 1
    follow(tracks, were_live, templates, found, view, seconds)
    live = _live(tracks)
    counts *= maximum(0.0, 1 - seconds / proving.COUNTED_SECONDS)
    for t in were_live:
        is_a_part = proving.is_a_part(tracks[t], tracks, live)
        proving.learn_from(tracks[t], is_a_part, found, seconds, places, counts)
    for t in live:
        seen = to_int(tracks[t]["detection"])
        if seen >= 0:
            proving.prove(tracks[t], proving.is_a_part(tracks[t], tracks, live), found[seen], places, counts)
        is_following |= tracks[t]["unseen"] < OCCLUDED_SECONDS
    return is_following


@kernel
def _report(tracks: Tracks, found: Detections, blobs: Blobs, last_id: int) -> tuple[Blobs, int, int]:
    """Give each track that is shown an id, and each of its blobs a box. The last is where the tracks end."""
    is_shown, deserves = zeros(len(found), np.bool_), zeros(len(blobs), np.bool_)
    boxed, count, end = empty(len(blobs), BLOB), 0, 0
    for t in _live(tracks):
        track, end = tracks[t], t + 1
        if track["is_real"] and track["detection"] >= 0:
            is_shown[to_int(track["detection"])] = True
            if not track["id"]:
                track["id"] = last_id = last_id + 1
    for each in found:
        deserves[each["blob"]] |= is_shown[each["whole"]]
    for b in range(len(blobs)):
        boxed[count], count = blobs[b], count + deserves[b]
    return boxed[:count], last_id, end


@kernel
def _shown(
    tracks: Tracks, sides: tuple[int, int], cell_size: tuple[float, float], shift: tuple[float, float]
) -> Array:
    """Each object's id, whether it moves, its age in thousandths, its velocity in tenths, and its box."""
    shown, count = empty((len(tracks), 9), np.int64), 0
    for track in tracks:
        if track["sightings"] and track["is_real"] and track["detection"] >= 0:
            row, count = shown[count], count + 1
            row[0], row[1], row[2] = track["id"], track["still"] < STILL_SECONDS, round(track["age"] * 1000)
            for axis in AXES:  # a box has at least one pixel, inside the frame
                middle, half = track["middle"][axis] + shift[axis] - MARGIN, track["size"][axis] / 2
                first = minimum(maximum(round((middle - half) * cell_size[axis]), 0), sides[axis] - 1)
                length = maximum(minimum(round((middle + half) * cell_size[axis]), sides[axis]) - first, 1)
                row[3 + axis] = round(track["velocity"][axis] * cell_size[axis] * 10)
                row[5 + axis], row[7 + axis] = first, length
    return shown[:count]
