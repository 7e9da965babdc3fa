"""Places where something keeps happening and never goes anywhere: a clock, a thread, a flag, a screen.

Each cell counts how often a track that has not arrived from elsewhere has come over it. A busy road does not
count, since its tracks travel, and neither does someone who has walked to their place of work.
"""

import cv2
import numpy as np

from ircur.core.compiled import inlined, kernel
from ircur.stream.foreground.regions import extents, find, room_for_runs
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Runs
from ircur.stream.frames.layout import Layout
from ircur.stream.objects.records import Tracks, box_area, cells_of

F = np.float32
OFTEN, MOST = 4.0, 12.0  # times, from which a cell repeats; and at which the count stops
LINGERING = 0.15  # times a second, for a small thing that has appeared in place and stays, as digits do
CHANGING, SAME_PICTURE = 1.0, 0.7  # the same for one whose picture changes within a fixed outline
FADING = 0.005  # times a second
SWEEP_SECONDS = 1.0  # between passes over all cells
TALL_SHARE, SOLID = 0.08, 0.35  # of the frame's height, and of its own box: a person or a vehicle
UPRIGHT = 1.3  # height over width
REPEATING_SHARE = 0.3  # of a track's area in repeating cells around it, from which it is not reported
LINE = 8  # heights to each side that count as around a small thing: the rest of a line of text
CAUGHT_SECONDS = 5.0  # for which a track that has arrived may stir in a repeating place and still count
_THIN = np.ones((5, 5), np.uint8)


class Repetition:
    def __init__(self, layout: Layout) -> None:
        self._runs = room_for_runs(layout)
        self.counts = np.zeros(layout.grid, F)
        self.previous, self.near = np.zeros((2, *layout.grid), np.uint8)  # the last mask; around what repeats
        self._opened = np.zeros(layout.grid, np.uint8)
        self.exists, self.since_sweep = False, 0.0

    def restart(self) -> None:
        self.counts[:] = self.previous[:] = self.near[:] = 0
        self.exists = False

    def without_threads(self, mask: CellMask, blobs: Blobs) -> Blobs:
        """The blobs without what is thin in repeating places, which would cling to whoever passes."""
        if not self.exists or not len(blobs):
            return blobs
        return _trimmed(mask, self.near, blobs, self._opened, self._runs)

    def update(self, tracks: Tracks, live: Indices, mask: CellMask, seconds: float) -> None:
        """Learn from this frame, and clear `shown` of the tracks that only repeat."""
        _update(tracks, live, mask, self.previous, self.exists, seconds, self.counts)
        self.since_sweep += seconds
        if self.since_sweep >= SWEEP_SECONDS:
            self.exists = _fade(
                self.counts.ravel(), mask.ravel(), F(FADING * self.since_sweep), self._opened.ravel()
            )
            self.since_sweep = 0.0
            if self.exists:
                cv2.dilate(self._opened, _THIN, self.near)


@kernel
def _fade(counts: FloatPlane, mask: CellMask, amount: F, repeating: CellMask) -> bool:
    anything = np.uint8(0)
    for i in range(len(counts)):
        is_kept_up = (counts[i] >= F(OFTEN)) & (mask[i] != 0)
        counts[i] = min(max(counts[i] + (F(0.5) if is_kept_up else -amount), F(0)), F(MOST))
        repeating[i] = counts[i] >= F(OFTEN)
        anything |= repeating[i]
    return bool(anything)


@kernel
def _spread(plane: CellMask, step: int, erodes: bool, out: CellMask) -> None:
    """Dilate by two steps each way, or erode."""
    a, b, c, d, e, middle = (
        plane,
        plane[step:],
        plane[2 * step :],
        plane[3 * step :],
        plane[4 * step :],
        out[2 * step :],
    )
    out[: 2 * step] = out[-2 * step :] = 0
    for i in range(len(e)):
        some, every = np.uint8(a[i] | b[i] | c[i] | d[i] | e[i]), np.uint8(a[i] & b[i] & c[i] & d[i] & e[i])
        middle[i] = every if erodes else some


@kernel
def _trimmed(mask: CellMask, near: CellMask, blobs: Blobs, opened: CellMask, room: Runs) -> Blobs:
    stride, cells, within, kept, touches = (
        mask.shape[1],
        mask.ravel(),
        near.ravel(),
        opened.ravel(),
        np.uint8(0),
    )
    for i in range(len(cells)):
        touches = np.uint8(touches | (cells[i] & within[i]))
    if not touches:
        return blobs
    half = np.empty_like(kept)
    for erodes in (True, False):
        _spread(cells if erodes else kept, 1, erodes, half)
        _spread(half, stride, erodes, kept)
    for i in range(len(cells)):
        kept[i] = cells[i] & (kept[i] | (within[i] ^ 1))
    runs, count = find(kept, np.bool_(True), stride, room)
    return extents(runs, count, stride)


@inlined
def _is_bulky(track: np.void, rows: int) -> bool:
    return bool(track["height"] > TALL_SHARE * rows and track["area"] > SOLID * box_area(track))


@kernel
def _update(
    tracks: Tracks,
    live: Indices,
    mask: CellMask,
    previous: CellMask,
    exists: bool,
    seconds: float,
    counts: FloatPlane,
) -> None:
    for t in live:
        track = tracks[t]
        is_bulky = _is_bulky(track, len(mask))
        is_there = track["shown"] or (track["detection"] >= 0 and track["age"] > 1)
        if not is_there or (is_bulky and track["height"] > UPRIGHT * track["width"]):
            continue
        if track["arrived"] and track["owed"]:  # it was only setting out
            _refund(track, counts)
        if not track["arrived"]:
            is_screen = track["still"] > 1 and track["likeness"] < SAME_PICTURE
            lingering = seconds * (CHANGING if is_screen else 0.0 if is_bulky else LINGERING)
            track["owed"] = max(track["owed"], 1.5) + lingering
            left, top, right, bottom = cells_of(track, 0.0, 0.0, mask.shape)
            for y in range(top, bottom):
                for x in range(left, right):
                    counts[y, x] += F(mask[y, x]) * (F(lingering) + F(previous[y, x] ^ 1))
        if exists and not track["arrived"]:
            reach = 0.0 if track["height"] > TALL_SHARE * len(mask) else LINE * track["height"]
            track["shown"] *= _repeating(track, reach, counts) < REPEATING_SHARE * track["area"]
        elif (
            exists and track["still"] < 1 and not is_bulky
        ):  # it may have passed by, and left its track behind
            track["caught"] = (track["caught"] + seconds) * (
                _repeating(track, 0.0, counts) > 0.7 * track["area"]
            )
            if track["caught"] > CAUGHT_SECONDS:
                track["arrived"], track["first_x"], track["first_y"] = 0, track["x"], track["y"]
    flat, last = mask.ravel(), previous.ravel()
    for i in range(len(flat)):
        last[i] = flat[i]


@kernel
def _refund(track: np.void, counts: FloatPlane) -> None:
    way_x, way_y = abs(track["x"] - track["first_x"]), abs(track["y"] - track["first_y"])
    left, top, right, bottom = cells_of(track, way_x, way_y, counts.shape)
    for y in range(top, bottom):
        for x in range(left, right):
            counts[y, x] = counts[y, x] if counts[y, x] >= MOST else max(counts[y, x] - track["owed"], 0.0)
    track["owed"] = 0


@kernel
def _repeating(track: np.void, reach: float, counts: FloatPlane) -> int:
    left, top, right, bottom = cells_of(track, reach + 2, 2.0, counts.shape)
    total = 0
    for y in range(top, bottom):
        for x in range(left, right):
            total += counts[y, x] >= OFTEN
    return total
