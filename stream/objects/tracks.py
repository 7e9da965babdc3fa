"""Which blobs have lasted. Rain, snow and insects show for a frame or two, and never where expected."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.foreground.regions import AREA
from ircur.stream.frames.layout import Layout

MOST_TRACKS = 256  # the largest blobs are followed; more than this is weather
SIGHTINGS = 3  # before a blob gets a box; more in a crowd of newcomers, where chance lines some up
ESTABLISHED = 100  # stands for the sightings of a blob that has its box
SURE_SHARE = 0.012  # of the frame: nothing that size is weather, so it gets its box at once
MISSES = 3  # frames for which a track outlives its blob
SWING = 0.03  # of the width: in a restless place, a blob must travel further than a branch can
X, Y, DX, DY, WIDTH, HEIGHT, SIZE, SEEN, MISSED, FROM_X, FROM_Y = range(11)


class Tracks:
    def __init__(self, layout: Layout) -> None:
        self._grid = layout.grid
        self._sure_cells = SURE_SHARE * layout.inner[0] * layout.inner[1]
        self.tracks = np.zeros((MOST_TRACKS, 11))  # a row that was never seen is free

    def lasting(self, blobs: Array, restless: Array) -> Array:
        """Of this frame's extents, those that deserve a box."""
        if len(blobs) > MOST_TRACKS:
            blobs = blobs[np.argsort(-blobs[:, AREA], kind="stable")[:MOST_TRACKS]]
        return _follow(blobs, restless.reshape(self._grid), self._sure_cells, self.tracks)


@inlined
def _is_restless(restless: Array, box: Array) -> bool:
    count = 0
    for y in range(box[1] - 2, box[3] + 2):
        for x in range(box[0] - 2, box[2] + 2):
            count += restless[y, x]
    return bool(2 * count > box[AREA])


@kernel
def _follow(blobs: Array, restless: Array, sure_cells: float, tracks: Array) -> Array:
    known = 0
    while known < len(tracks) and tracks[known, SEEN] > 0:
        known += 1
    old = tracks[:known].copy()
    continued, lasting, boxed = np.zeros(known, np.bool_), np.empty_like(blobs), 0
    newcomers = 0
    for t in range(known):
        newcomers += old[t, SEEN] < ESTABLISHED
    needed = SIGHTINGS + 1.6 * np.log2(max(newcomers, 1))
    for b in range(len(blobs)):
        x, y = (blobs[b, 0] + blobs[b, 2]) / 2, (blobs[b, 1] + blobs[b, 3]) / 2
        width, height, size = blobs[b, 2] - blobs[b, 0], blobs[b, 3] - blobs[b, 1], blobs[b, AREA]
        best, nearest = -1, np.inf
        for t in range(known):
            frames, established = old[t, MISSED] + 1, old[t, SEEN] >= ESTABLISHED
            off_x, off_y = abs(x - old[t, X] - frames * old[t, DX]), abs(y - old[t, Y] - frames * old[t, DY])
            reach_x, reach_y = (width + old[t, WIDTH]) / 2, (height + old[t, HEIGHT]) / 2
            if established:  # it may have stopped, or its speed may come from a merge
                off_x, off_y = min(off_x, abs(x - old[t, X])), min(off_y, abs(y - old[t, Y]))
            elif old[t, SEEN] == 1:  # its speed is not known yet
                reach_x = reach_y = 1.5 * max(reach_x, reach_y)
            else:  # a steady course is what tells it from chance
                reach_x, reach_y = 1 + reach_x / 4, 1 + reach_y / 4
            alike = established or 0.5 <= size / old[t, SIZE] <= 2
            distance = off_x + off_y - 1000 * old[t, SEEN]
            if alike and off_x <= reach_x and off_y <= reach_y and distance < nearest:
                best, nearest = t, distance
        track = tracks[b]
        track[:] = 0
        track[X], track[Y], track[WIDTH], track[HEIGHT] = x, y, width, height
        track[SIZE], track[SEEN], track[FROM_X], track[FROM_Y] = size, 1, x, y
        if best >= 0:
            continued[best], frames = True, old[best, MISSED] + 1
            track[SEEN] = old[best, SEEN] + 1
            track[FROM_X], track[FROM_Y] = old[best, FROM_X], old[best, FROM_Y]
            if 0.5 <= size / old[best, SIZE] <= 2:  # else it split or merged, and its centre jumped
                track[DX], track[DY] = (x - old[best, X]) / frames, (y - old[best, Y]) / frames
        if track[SEEN] > ESTABLISHED:
            track[SEEN] = ESTABLISHED
        elif track[SEEN] >= needed:
            way = max(abs(x - track[FROM_X]) - width / 2, abs(y - track[FROM_Y]) - height / 2)
            travelled = way > SWING * restless.shape[1]
            swinging = not travelled and size < sure_cells and _is_restless(restless, blobs[b])
            track[SEEN] = min(track[SEEN], ESTABLISHED - 1) if swinging else ESTABLISHED
        for field in range(blobs.shape[1]):
            lasting[boxed, field] = blobs[b, field]
        boxed += track[SEEN] == ESTABLISHED or size >= sure_cells
    count = len(blobs)
    for t in range(known):
        if (
            not continued[t]
            and old[t, SEEN] == ESTABLISHED
            and old[t, MISSED] < MISSES
            and count < len(tracks)
        ):
            for field in range(tracks.shape[1]):
                tracks[count, field] = old[t, field]
            tracks[count, MISSED] += 1
            count += 1
    tracks[count:known] = 0
    return lasting[:boxed]
