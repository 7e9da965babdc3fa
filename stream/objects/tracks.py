"""The tracker: from each frame's blobs to boxes, and to objects with lasting ids."""

from dataclasses import dataclass

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Planes
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.objects import appearance
from ircur.stream.objects.association import costs_of, detections_of
from ircur.stream.objects.clutter import COUNTS, confirm
from ircur.stream.objects.following import follow
from ircur.stream.objects.records import TRACK, Detections, Tracks, cells_of
from ircur.stream.objects.repetition import Repetition

MOST_BLOBS = 256  # the largest are followed; more than this is weather
MOST_TRACKS = 320
SMALL = 0.01  # of the frame; a larger object is never taken for a branch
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


class Tracker:
    def __init__(self, layout: Layout, proves: bool) -> None:
        from scipy.optimize import (
            linear_sum_assignment,
        )  # half a second, which the hub and most commands save

        self._assign = linear_sum_assignment
        self._layout, self._finds_clutter, self._finds_repetition = layout, proves, proves
        self._dynamic = layout.plane(np.uint8)
        self.table = np.zeros((MOST_TRACKS, TRACK.itemsize // 8))
        self.tracks = self.table.view(TRACK).ravel()
        self.templates = np.zeros((MOST_TRACKS, *appearance.SHAPE), np.float32)
        self.clutter = np.zeros(COUNTS)
        self.repetition = Repetition(layout)
        self.last_id, self.model_age, self.is_following = 0, 0.0, True

    def restart(self, trusted: bool) -> None:
        """The clutter stays: it is the camera's, whatever the scene."""
        self.table[:], self.model_age = 0, 1000.0 * trusted
        self.repetition.restart()

    def clear_ways(self, blinks: FloatPlane) -> None:
        """What comes and goes under a track that travels is traffic, not branches."""
        if self.is_following:
            _clear_ways(self.tracks, blinks.reshape(self._layout.grid))

    def turn_around(self) -> None:
        """After the frames so far were played backwards."""
        self.tracks["sightings"] *= self.tracks["shown"]
        for name in ("dx", "dy"):
            self.tracks[name] *= -1
        self.tracks["id"] = self.tracks["age"] = self.tracks["still"] = self.last_id = 0
        self.model_age = 1000.0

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
        counts = other.repetition.counts.reshape(1, -1)
        self.repetition.counts.ravel()[:] = self._layout.resampled(counts, other._layout, nearest=True)

    def update(
        self,
        foreground,
        frame: Planes,
        background: Planes,
        seconds: float,
    ) -> Blobs:
        """Returns the blobs that deserve a box."""
        blobs, mask, dynamic = foreground.blobs, foreground.cells, self._dynamic
        tracks, mask = self.tracks, mask.reshape(self._layout.grid)
        blobs = self.repetition.without_threads(mask, blobs)
        if len(blobs) > MOST_BLOBS:
            blobs = blobs[np.argsort(-blobs["area"], kind="stable")[:MOST_BLOBS]]
        found, costs = _compare(tracks, self.templates, blobs, mask, frame, seconds)
        self.model_age += seconds
        if not self._finds_clutter:
            self.clutter[:] = 0
        pictures, times = (mask, frame, background, dynamic), (seconds, self.model_age)
        live = _advance(
            tracks,
            self.templates,
            found,
            costs,
            *self._assign(costs),
            *pictures,
            *times,
            self.clutter,
        )
        self.is_following = len(live) > 0
        if self._finds_repetition:
            self.repetition.update(tracks, live, mask, seconds)
        lasting, self.last_id = _report(tracks, live, found, blobs, self.last_id)
        return lasting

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
def _clear_ways(tracks: Tracks, blinks: FloatPlane) -> None:
    for track in tracks:
        if track["sightings"] and track["shown"] and track["arrived"] and track["area"] < SMALL * blinks.size:
            left, top, right, bottom = cells_of(track, track["width"] / 2, track["height"] / 2, blinks.shape)
            blinks[top:bottom, left:right] = 0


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
    background: Planes,
    dynamic: CellMask,
    seconds: float,
    model_age: float,
    clutter: Array,
) -> Indices:
    """Returns the tracks that live on."""
    were_live = _live(tracks)
    follow(tracks, were_live, templates, found, costs, rows, columns, mask, frame, background, seconds)
    live = _live(tracks)
    confirm(tracks, were_live, live, dynamic.reshape(mask.shape), seconds, model_age, clutter)
    return live


@kernel
def _report(
    tracks: Tracks, live: Indices, found: Detections, blobs: Blobs, last_id: int
) -> tuple[Blobs, int]:
    """Give each track that is shown an id, and each of its blobs a box."""
    boxed, lasting, count = np.zeros(len(found), np.bool_), np.empty_like(blobs), 0
    for t in live:
        if tracks[t]["shown"]:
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
        if t["sightings"] and t["shown"]:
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
