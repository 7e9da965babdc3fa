"""Motion within an outline that keeps still, such as that of busy hands, or of an edge that creeps.

Once a track's box has kept still for a moment, its cells are copied. Later frames are compared with that
copy, so slow motion adds up until it shows, at any frame rate.
"""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_int
from ircur.stream.frames.arrays import Planes
from ircur.stream.objects.appearance import View
from ircur.stream.objects.geometry import cells_of
from ircur.stream.objects.motion import note_a_move

F = np.float32
LOOKING_SECONDS = 0.19  # So long lies between two looks at a still track.
SHADE = F(0.35)  # A shadow or a cloud changes a cell by up to this share, which is no motion.
MOVED_LEVELS = 14  # A cell has moved if it has changed by so many levels more than that.
FEWEST_MOVED = 3  # Motion needs so many such cells, ...
LEAST_MOVED = 0.015  # ... and this share of the object's.
# A shade only darkens, or only lifts. So it is motion too, as of a clock's digit, if this share of the cells
# gets brighter by `MOVED_LEVELS`, and as many get darker.
LEAST_EACH_WAY = 0.07


@kernel
def look_inside(track: np.void, view: View, copies: Planes, is_light_changing: bool, now: float) -> None:
    """Start a track's clocks again if something in it has moved. No other track may lie over it."""
    if track["still"] < track["compared"] + LOOKING_SECONDS:
        return
    if is_light_changing or not track["compared"]:
        _copy_cells(track, view, copies)
    elif _has_moved(track, view, copies):
        note_a_move(track, now)
        return
    track["compared"] = track["still"]


@kernel
def _has_moved(track: np.void, view: View, copies: Planes) -> bool:
    mask, frame = view
    rows, columns = cells_of(track, across=0.0, down=0.0, grid=mask.shape)
    moved = brighter = darker = 0
    for y in rows:
        for x in columns:
            if not mask[y, x]:
                continue
            cell = y * mask.shape[1] + x
            change = _beyond_shade(F(frame[cell]), F(copies[cell]))
            for at in (cell + mask.size, cell + 2 * mask.size):
                change += _beyond_shade(F(np.int8(frame[at])), F(np.int8(copies[at])))
            moved += to_int(change > MOVED_LEVELS)
            step = to_int(frame[cell]) - to_int(copies[cell])
            brighter += step > MOVED_LEVELS
            darker += step < -MOVED_LEVELS
    has_flickered = minimum(brighter, darker) >= maximum(FEWEST_MOVED, LEAST_EACH_WAY * track["area"])
    return bool(has_flickered or moved >= maximum(FEWEST_MOVED, LEAST_MOVED * track["area"]))


@inlined
def _beyond_shade(level: F, earlier: F) -> F:
    return F(maximum(abs(level - earlier) - SHADE * maximum(abs(level), abs(earlier)), F(0)))


@kernel
def _copy_cells(track: np.void, view: View, copies: Planes) -> None:
    """A still box may wander a little, so the copy reaches beyond it."""
    mask, frame = view
    width, height = track["size"]
    rows, columns = cells_of(track, across=2 + width / 6, down=2 + height / 6, grid=mask.shape)
    for plane in range(3):
        for y in rows:
            row_start = plane * mask.size + y * mask.shape[1]
            for x in columns:
                copies[np.uintp(row_start + x)] = frame[np.uintp(row_start + x)]
