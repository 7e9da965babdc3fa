"""The tracker: from each frame's blobs to boxes, and to objects with lasting ids."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.foreground.blobs import GUARD, Foreground
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Planes
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.objects import appearance
from ircur.stream.objects.association import costs_of, detections_of
from ircur.stream.objects.following import OCCLUDED_SECONDS, follow
from ircur.stream.objects.proving import FADING, LARGE, prove
from ircur.stream.objects.records import TRACK, Detections, Tracks, cells_of

MOST_BLOBS = 256  # the largest are followed; more than this is weather
MOST_TRACKS = 320
FADING_SECONDS = 5.0  # between passes over all places
STILL_SECONDS = 0.7  # after which an object is not moving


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

        self._assign = linear_sum_assignment
        self._layout, self._proves = layout, proves
        self.table = np.zeros((MOST_TRACKS, TRACK.itemsize // 8))
        self.tracks = self.table.view(TRACK).ravel()
        self.templates = np.zeros((MOST_TRACKS, *appearance.SHAPE), np.float32)
        self.places, self.counts = layout.plane(np.float32), np.zeros(2)  # of false tracks
        self.last_id, self.since_fading, self.is_following = 0, 0.0, False

    def restart(self) -> None:
        """What is known of false tracks stays: a clock or the weather is the camera's, whatever the light."""
        self.table[:] = 0

    def turn_around(self) -> None:
        """After the frames so far were played backwards."""
        self.tracks["sightings"] *= self.tracks["is_real"] * (self.tracks["unseen"] == 0)
        for name in ("dx", "dy"):
            self.tracks[name] *= -1
        self.tracks["id"] = self.tracks["age"] = self.tracks["still"] = self.last_id = 0
        self.places[:] = self.counts[:] = 0  # frames far apart have made every track look false

    def take_over(self, other: "Tracker") -> None:
        """Go on with the tracks of another frame size."""
        self.table[:], self.templates[:], self.last_id = other.table, other.templates, other.last_id
        down, across = np.divide(self._layout.inner, other._layout.inner)
        for place, size, scale in ("x", "width", across), ("y", "height", down):
            self.tracks[f"d{place}"] *= scale
            self.tracks["area"] *= scale
            for box in ("", "first_", "rest_"):
                self.tracks[box + place] = (self.tracks[box + place] - MARGIN) * scale + MARGIN
                self.tracks[box + size] *= scale
        self.places[:] = self._layout.resampled(other.places[None], other._layout, nearest=True)

    def update(self, foreground: Foreground, frame: Planes, seconds: float) -> Blobs:
        """Returns the blobs that deserve a box."""
        tracks, blobs, grid = self.tracks, foreground.blobs, self._layout.grid
        if len(blobs) > MOST_BLOBS:
            blobs = blobs[np.argsort(-blobs["area"], kind="stable")[:MOST_BLOBS]]
        self.since_fading += seconds
        if self.since_fading >= FADING_SECONDS:
            np.maximum(self.places - np.float32(FADING * self.since_fading), 0, out=self.places)
            self.since_fading = 0.0
        if not self._proves:
            self.places[:] = self.counts[:] = 0
        pictures = foreground.cells.reshape(grid), frame
        found, costs = _compare(tracks, self.templates, blobs, *pictures, seconds)
        given = found, costs, *self._assign(costs), *pictures, seconds, self.places.reshape(grid), self.counts
        live, self.is_following = _advance(tracks, self.templates, *given)
        boxed, self.last_id = _report(tracks, live, found, blobs, self.last_id)
        return boxed

    def claims(self, seconds: float) -> Claims:
        """`seconds` are those for which something that has appeared in place must have been still."""
        return Claims(*_claims(self.tracks, self._layout.grid, seconds).reshape(2, -1))

    def expected(self, seconds: float) -> CellMask:
        """Where something small that is on its way should be after so long."""
        return _expected(self.tracks, self._layout.grid, seconds).ravel()

    def objects(self, shift: tuple[float, float]) -> list[TrackedObject]:
        """Those seen in the latest frame, which lay `shift` cells away from the model."""
        whole, real = _shown(self.tracks, *self._layout.frame, *self._layout.cell_size, *map(float, shift))
        return [
            TrackedObject(identity, box, (dx / 10, dy / 10), bool(moving), age / 1000)
            for (identity, moving, *box), (dx, dy, age) in zip(whole.tolist(), real.tolist(), strict=True)
        ]


@kernel
def _live(tracks: Tracks) -> Indices:
    live, count = np.empty(len(tracks), np.int64), 0
    for t in range(len(tracks)):
        live[count] = t
        count += tracks[t]["sightings"] > 0
    return live[:count]


@kernel
def _claims(tracks: Tracks, grid: tuple[int, int], seconds: float) -> Array:
    cells = np.zeros((2, grid[0], grid[1]), np.uint8)
    for track in tracks:
        if track["has_travelled"]:
            kind = 0 if track["id"] and track["unseen"] < OCCLUDED_SECONDS else -1
        else:
            kind = 1 if track["still"] > seconds and not track["unseen"] else -1
        if track["sightings"] and kind >= 0:
            left, top, right, bottom = cells_of(track, GUARD + 1.0, GUARD + 1.0, grid)
            for y in range(top, bottom):
                for x in range(left, right):
                    cells[kind, y, x] = 1
    return cells


@kernel
def _expected(tracks: Tracks, grid: tuple[int, int], seconds: float) -> CellMask:
    cells, room = np.zeros(grid, np.uint8), np.zeros(1, TRACK)
    for track in tracks:
        is_moving = track["sightings"] and track["id"] and track["still"] < STILL_SECONDS
        if is_moving and track["area"] < LARGE * cells.size and track["unseen"] < OCCLUDED_SECONDS / 2:
            room[0] = track
            room[0]["x"], room[0]["y"] = (
                track["x"] + seconds * track["dx"],
                track["y"] + seconds * track["dy"],
            )
            left, top, right, bottom = cells_of(room[0], 0.0, 0.0, grid)
            for y in range(top, bottom):
                for x in range(left, right):
                    cells[y, x] = 1
    return cells


@kernel
def _compare(
    tracks: Tracks, templates: Array, blobs: Blobs, mask: CellMask, frame: Planes, seconds: float
) -> tuple[Detections, Array]:
    live = _live(tracks)
    found = detections_of(blobs, mask, tracks, live, seconds)
    return found, costs_of(tracks, live, templates, found, mask, frame, seconds)


@kernel
def _advance(
    tracks: Tracks,
    templates: Array,
    found: Detections,
    costs: Array,
    rows: Indices,
    columns: Indices,
    mask: CellMask,
    frame: Planes,
    seconds: float,
    places: FloatPlane,
    counts: Array,
) -> tuple[Indices, bool]:
    """Returns the tracks that live on, and whether any of them may be on the move."""
    were_live, is_following = _live(tracks), False
    follow(tracks, were_live, templates, found, costs, rows, columns, mask, frame, seconds)
    live = _live(tracks)
    prove(tracks, were_live, live, found, seconds, places, counts)
    for t in live:
        is_following |= tracks[t]["unseen"] < OCCLUDED_SECONDS
    return live, is_following


@kernel
def _report(
    tracks: Tracks, live: Indices, found: Detections, blobs: Blobs, last_id: int
) -> tuple[Blobs, int]:
    """Give each track that is shown an id, and each of its blobs a box."""
    boxed, lasting, count = np.zeros(len(found), np.bool_), np.empty_like(blobs), 0
    for t in live:
        if tracks[t]["is_real"] and tracks[t]["detection"] >= 0:
            boxed[int(tracks[t]["detection"])] = True
            if not tracks[t]["id"]:
                tracks[t]["id"] = last_id = last_id + 1
    deserving = np.zeros(len(blobs), np.bool_)
    for each in found:
        deserving[each["blob"]] |= boxed[each["whole"]]
    for b in range(len(blobs)):
        lasting[count] = blobs[b]
        count += deserving[b]
    return lasting[:count], last_id


@kernel
def _shown(
    tracks: Tracks, height: int, width: int, down: float, across: float, shift_x: float, shift_y: float
) -> tuple[Array, Array]:
    """Each object's id, whether it moves, and its box; and its velocity in tenths and age in thousandths."""
    whole, real, count = np.empty((len(tracks), 6), np.int64), np.empty((len(tracks), 3)), 0
    for t in tracks:
        if t["sightings"] and t["is_real"] and t["detection"] >= 0:
            left, wide = _pixel_span(t["x"] + shift_x, t["width"], across, width)
            top, high = _pixel_span(t["y"] + shift_y, t["height"], down, height)
            for field, value in enumerate(
                (int(t["id"]), int(t["still"] < STILL_SECONDS), left, top, wide, high)
            ):
                whole[count, field] = value
            real[count, 0], real[count, 1] = np.rint(t["dx"] * across * 10), np.rint(t["dy"] * down * 10)
            real[count, 2] = np.rint(t["age"] * 1000)
            count += 1
    return whole[:count], real[:count]


@inlined
def _pixel_span(middle: float, cells: float, cell_size: float, side: int) -> tuple[int, int]:
    """The first pixel and the length, of at least one pixel and inside the frame."""
    first = min(max(round((middle - MARGIN - cells / 2) * cell_size), 0), side - 1)
    return first, max(min(round((middle - MARGIN + cells / 2) * cell_size), side) - first, 1)
