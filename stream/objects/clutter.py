"""Which tracks are objects. Rain and insects show for a moment, and snow is small, bright and everywhere.

So the more of such clutter the camera has lately had, the longer a track of its size must last.
"""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import inlined, kernel
from ircur.stream.frames.arrays import CellMask, Indices
from ircur.stream.objects.records import Tracks, cells_of, shared_area

SIGHTINGS = 3  # before a track is confirmed; more in a crowd of newcomers, where chance lines some up
SURE_SHARE = 0.012  # of the frame: what is larger is confirmed at once, unless the clutter is as large
FLEETING_SECONDS = 0.35  # a track that ends sooner was clutter
MEMORY_SECONDS = 20.0
FREQUENT = 4.0  # fleeting tracks of one size within that memory, from which that size is doubted
PROVING_SECONDS, PROVING_SIGHTINGS = 0.4, 5  # that a track of a doubted size must last
SETTLING_SECONDS = 1.0  # in which a new model's errors appear: ghosts, and an encoder's first refinements
FAINT = 25  # levels; an encoder's refinements stay under this
# A faint blob with under this share of its track's contrast, lately, is what an encoder has left of it.
TRACE_SHARE, TRACE_SECONDS = 0.4, 8.0
SIZES = 20  # each twice the area of the one before
TILES, SNOWY_TILES = 4, 6  # along each side of the frame, and how many of them must have flakes
FLAKE_SHARE, FLAKE_SPEED = 0.003, 3.0  # of the frame at most, and own lengths a second at least
Counts = NDArray[np.float64]  # of fleeting tracks for each size, of flakes in each tile, and these two:
STUCK, CROWDED, COUNTS = range(SIZES + TILES**2, SIZES + TILES**2 + 3)
STUCK_SECONDS = 2.0  # for which a small track that came from nowhere goes nowhere, as a drop on the lens
CROWD = 6  # tracks at once that have gone nowhere: a gust, or an encoder catching up. Then only travel counts


@inlined
def _size(track: np.void) -> int:
    return int(min(np.log2(max(track["area"], 1.0)), SIZES - 1))


@inlined
def _is_flake(track: np.void, cells: int) -> bool:
    fast = np.hypot(track["dx"], track["dy"]) > FLAKE_SPEED * np.sqrt(track["area"])
    return bool(track["bright"] and track["area"] < FLAKE_SHARE * cells and (fast or track["sightings"] < 2))


@inlined
def _is_new_in_place(track: np.void) -> bool:
    return bool(not track["arrived"] and (not track["id"] or track["age"] < 1))


@kernel
def _is_dynamic(dynamic: CellMask, track: np.void) -> bool:
    left, top, right, bottom = cells_of(track, 2.0, 2.0, dynamic.shape)
    count = 0
    for y in range(top, bottom):
        for x in range(left, right):
            count += dynamic[y, x]
    return bool(2 * count > track["area"])


@kernel
def confirm(
    tracks: Tracks,
    were_live: Indices,
    live: Indices,
    dynamic: CellMask,
    seconds: float,
    model_age: float,
    counts: Counts,
) -> None:
    """Set `confirmed`, and `shown` for the tracks that are seen now."""
    for index in range(len(counts)):
        counts[index] *= max(
            0.0, 1 - seconds / (MEMORY_SECONDS if index < SIZES or index == STUCK else MEMORY_SECONDS / 5)
        )
    for t in were_live:
        track = tracks[t]
        if 0 < track["unseen"] <= seconds and track["age"] <= FLEETING_SECONDS:
            is_part = False
            for other in live:
                is_part |= tracks[other]["age"] > 1 and shared_area(track, tracks[other], 0.3) > 0
            counts[_size(track)] += not is_part
    newcomers = unmoved = 0
    for t in live:
        newcomers += not tracks[t]["confirmed"]
        is_stuck = not tracks[t]["arrived"] and tracks[t]["detection"] >= 0 and tracks[t]["still"] > 1
        counts[STUCK] += is_stuck and 0 <= tracks[t]["age"] - STUCK_SECONDS < seconds
        unmoved += tracks[t]["detection"] >= 0 and tracks[t]["still"] > 0.15 and _is_new_in_place(tracks[t])
        if tracks[t]["detection"] >= 0 and _is_flake(tracks[t], dynamic.size):
            down, across = tracks[t]["y"] / dynamic.shape[0], tracks[t]["x"] / dynamic.shape[1]
            counts[
                SIZES
                + min(max(int(TILES * down), 0), TILES - 1) * TILES
                + min(max(int(TILES * across), 0), TILES - 1)
            ] += seconds
    counts[CROWDED] = max(counts[CROWDED], unmoved * (2.0 if unmoved >= CROWD else 0.0))
    is_snowing = np.count_nonzero(counts[SIZES:STUCK] > 1) >= SNOWY_TILES
    for t in live:
        track = tracks[t]
        if track["detection"] >= 0 and not track["confirmed"]:
            is_large = track["area"] >= SURE_SHARE * dynamic.size
            if counts[max(_size(track) - 1, 0) : SIZES].sum() > FREQUENT:
                lasts = track["age"] >= PROVING_SECONDS and track["sightings"] >= PROVING_SIGHTINGS
            else:
                lasts = is_large or track["sightings"] >= SIGHTINGS + 1.6 * np.log2(max(newcomers - 1, 1))
            # What is faint, or where the scenery moves by itself, must travel further than a branch can.
            is_doubtful = track["contrast"] < FAINT or counts[STUCK] > FREQUENT / 2
            is_calm = is_large or not (is_doubtful or _is_dynamic(dynamic, track))
            is_calm = is_calm and model_age - track["age"] > SETTLING_SECONDS
            track["confirmed"] = lasts and (track["arrived"] or is_calm)
        if counts[CROWDED] >= CROWD / 2 and _is_new_in_place(track):
            track["confirmed"] = track["id"] = 0
        if is_snowing and _is_flake(track, dynamic.size) and not (track["id"] and track["dy"] <= 0):
            track["confirmed"] = 0
        change = track["contrast"] - track["usual_contrast"]
        track["usual_contrast"] += change * (0.5 if change > 0 else min(seconds / TRACE_SECONDS, 0.5))
        is_trace = track["contrast"] < min(FAINT, TRACE_SHARE * track["usual_contrast"])
        track["shown"] = track["confirmed"] and track["detection"] >= 0 and not is_trace
