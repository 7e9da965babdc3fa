"""Which blobs have lasted. Rain, snow and insects show for a frame or two, and never where expected."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import inlined, kernel
from ircur.stream.frames.arrays import Blobs, CellMask
from ircur.stream.frames.layout import Layout

MOST_TRACKS = 256  # the largest blobs are followed; more than this is weather
SIGHTINGS = 3  # before a blob gets a box; more in a crowd of newcomers, where chance lines some up
ESTABLISHED = 100  # stands for the sightings of a blob that has its box
SURE_SHARE = 0.012  # of the frame: nothing that size is weather, so it gets its box at once
MISSES = 3  # frames for which a track outlives its blob
SWING = 0.03  # of the width: in a dynamic place, a blob must travel further than a branch can
_FIELDS = "x", "y", "dx", "dy", "width", "height", "size", "seen", "missed", "from_x", "from_y"
TRACK = np.dtype([(name, np.float64) for name in _FIELDS])  # in cells and frames


class Tracks:
    def __init__(self, layout: Layout) -> None:
        self._grid = layout.grid
        self._sure_cells = SURE_SHARE * layout.inner[0] * layout.inner[1]
        self.table = np.zeros((MOST_TRACKS, len(_FIELDS)))  # a row that was never seen is free
        self._tracks = self.table.view(TRACK).ravel()

    def lasting(self, blobs: Blobs, dynamic: CellMask) -> Blobs:
        """Of this frame's extents, those that deserve a box."""
        if len(blobs) > MOST_TRACKS:
            blobs = blobs[np.argsort(-blobs["area"], kind="stable")[:MOST_TRACKS]]
        return _follow(blobs, dynamic.reshape(self._grid), self._sure_cells, self._tracks)


@inlined
def _is_dynamic(dynamic: CellMask, box: np.void) -> bool:
    count = 0
    for y in range(box["top"] - 2, box["bottom"] + 2):
        for x in range(box["left"] - 2, box["right"] + 2):
            count += dynamic[y, x]
    return bool(2 * count > box["area"])


@kernel
def _follow(blobs: Blobs, dynamic: CellMask, sure_cells: float, tracks: NDArray[np.void]) -> Blobs:
    known = 0
    while known < len(tracks) and tracks[known]["seen"] > 0:
        known += 1
    old, blank = tracks[:known].copy(), np.zeros(1, TRACK)
    continued, lasting, boxed = np.zeros(known, np.bool_), np.empty_like(blobs), 0
    newcomers = 0
    for t in range(known):
        newcomers += old[t]["seen"] < ESTABLISHED
    needed = SIGHTINGS + 1.6 * np.log2(max(newcomers, 1))
    for b in range(len(blobs)):
        blob = blobs[b]
        x, y = (blob["left"] + blob["right"]) / 2, (blob["top"] + blob["bottom"]) / 2
        width, height, size = blob["right"] - blob["left"], blob["bottom"] - blob["top"], blob["area"]
        best, nearest = -1, np.inf
        for t in range(known):
            frames, established = old[t]["missed"] + 1, old[t]["seen"] >= ESTABLISHED
            off_x, off_y = (
                abs(x - old[t]["x"] - frames * old[t]["dx"]),
                abs(y - old[t]["y"] - frames * old[t]["dy"]),
            )
            reach_x, reach_y = (width + old[t]["width"]) / 2, (height + old[t]["height"]) / 2
            if established:  # it may have stopped, or its speed may come from a merge
                off_x, off_y = min(off_x, abs(x - old[t]["x"])), min(off_y, abs(y - old[t]["y"]))
            elif old[t]["seen"] == 1:  # its speed is not known yet
                reach_x = reach_y = 1.5 * max(reach_x, reach_y)
            else:  # a steady course is what tells it from chance
                reach_x, reach_y = 1 + reach_x / 4, 1 + reach_y / 4
            alike = established or 0.5 <= size / old[t]["size"] <= 2
            distance = off_x + off_y - 1000 * old[t]["seen"]
            if alike and off_x <= reach_x and off_y <= reach_y and distance < nearest:
                best, nearest = t, distance
        tracks[b] = blank[0]
        track = tracks[b]
        track["x"], track["y"], track["width"], track["height"] = x, y, width, height
        track["size"], track["seen"], track["from_x"], track["from_y"] = size, 1, x, y
        if best >= 0:
            continued[best], frames = True, old[best]["missed"] + 1
            track["seen"] = old[best]["seen"] + 1
            track["from_x"], track["from_y"] = old[best]["from_x"], old[best]["from_y"]
            if 0.5 <= size / old[best]["size"] <= 2:  # else it split or merged, and its centre jumped
                track["dx"], track["dy"] = (x - old[best]["x"]) / frames, (y - old[best]["y"]) / frames
        if track["seen"] > ESTABLISHED:
            track["seen"] = ESTABLISHED
        elif track["seen"] >= needed:
            way = max(abs(x - track["from_x"]) - width / 2, abs(y - track["from_y"]) - height / 2)
            travelled = way > SWING * dynamic.shape[1]
            swinging = not travelled and size < sure_cells and _is_dynamic(dynamic, blobs[b])
            track["seen"] = min(track["seen"], ESTABLISHED - 1) if swinging else ESTABLISHED
        lasting[boxed] = blobs[b]
        boxed += track["seen"] == ESTABLISHED or size >= sure_cells
    count = len(blobs)
    for t in range(known):
        if (
            not continued[t]
            and old[t]["seen"] == ESTABLISHED
            and old[t]["missed"] < MISSES
            and count < len(tracks)
        ):
            tracks[count] = old[t]
            tracks[count]["missed"] += 1
            count += 1
    for t in range(count, known):
        tracks[t] = blank[0]
    return lasting[:boxed]
