"""Which blob continues which track."""

import numpy as np
from numpy.typing import NDArray

from ircur.core.compiled import inlined, kernel
from ircur.stream.frames.arrays import Blobs, CellMask, Indices, Planes
from ircur.stream.objects.appearance import Template, likeness
from ircur.stream.objects.records import Detections, Tracks, box_area, is_established, shared_area
from ircur.stream.objects.splitting import UPRIGHT, side_by_side

UNMATCHED, NEWCOMER = 6.0, 3.4  # the cost of a pair that cannot be, and of a track that may be chance
LOOKS = 2.0  # the weight of looks, beside place and size
# A blob with this share within a track's box, grown so much, may be a part.
PART_MARGIN, PART_INSIDE = 0.2, 0.6
LOOSE = 0.7  # people side by side fill less of their box than this; a vehicle fills more
FAST = 3.0  # lengths a second, at which nothing turns back: what is behind it is the next one
PARKED_AFTER = 1.5  # seconds of standing still, after it has travelled
MOST_GROWTH = 1.3  # of a track's width or height, that its parts may span together


@inlined
def is_parked(track: np.void) -> bool:
    return bool(track["has_travelled"] and track["still"] >= PARKED_AFTER)


@kernel
def detections_of(blobs: Blobs, mask: CellMask, tracks: Tracks, live: Indices, seconds: float) -> Detections:
    """Move each track on, and join the parts of an object that something thin has cut, or hides in part."""
    found = side_by_side(blobs, mask)
    for t in live:
        track = tracks[t]
        track["x"], track["y"] = track["x"] + seconds * track["dx"], track["y"] + seconds * track["dy"]
    firsts = np.full(len(tracks), -1)
    for b in range(len(found)):
        part, owner, best = found[b], -1, 0.0
        for t in live:
            if is_established(tracks[t]) and shared_area(
                part, tracks[t], PART_MARGIN
            ) > PART_INSIDE * box_area(part):
                fit = (
                    shared_area(part, tracks[t], 0.1)
                    / np.sqrt(box_area(tracks[t]))
                    / (1 + tracks[t]["unseen"])
                )
                if fit > best:
                    owner, best = t, fit
        if owner >= 0 and firsts[owner] < 0:
            firsts[owner] = b
        elif owner >= 0:
            _join(found[firsts[owner]], part, tracks[owner])
    return found


@kernel
def _join(whole: np.void, part: np.void, track: np.void) -> None:
    left = min(whole["x"] - whole["width"] / 2, part["x"] - part["width"] / 2)
    top = min(whole["y"] - whole["height"] / 2, part["y"] - part["height"] / 2)
    width = max(whole["x"] + whole["width"] / 2, part["x"] + part["width"] / 2) - left
    height = max(whole["y"] + whole["height"] / 2, part["y"] + part["height"] / 2) - top
    are_two = height < UPRIGHT * width and track["area"] < LOOSE * box_area(track)
    for each in (whole, part):
        are_two &= each["height"] > max(UPRIGHT * each["width"], 0.65 * height)
    are_two |= whole["blob"] == part["blob"] and height < width  # it was cut at a neck
    if (
        not are_two
        and width <= MOST_GROWTH * track["width"] + 2
        and height <= MOST_GROWTH * track["height"] + 2
    ):
        whole["x"], whole["y"], whole["width"], whole["height"] = (
            left + width / 2,
            top + height / 2,
            width,
            height,
        )
        whole["area"], whole["parts"] = whole["area"] + part["area"], whole["parts"] + 1
        part["whole"], part["parts"] = whole["whole"], 0


@kernel
def costs_of(
    tracks: Tracks,
    live: Indices,
    templates: Template,
    found: Detections,
    mask: CellMask,
    frame: Planes,
    seconds: float,
) -> NDArray[np.float64]:
    """Live tracks × detections. An established track goes before a newcomer, which may be chance."""
    costs = np.full((len(live), len(found)), UNMATCHED)
    for row, t in enumerate(live):
        track = tracks[t]
        for b in range(len(found)):
            seen = found[b]
            off_x, off_y = abs(seen["x"] - track["x"]), abs(seen["y"] - track["y"])
            reach_x, reach_y = (seen["width"] + track["width"]) / 2, (seen["height"] + track["height"]) / 2
            speed, growth = np.hypot(track["dx"], track["dy"]), seen["area"] / track["area"]
            is_alike = 0.4 < growth < 2.5
            is_within = shared_area(seen, track, 0.0) > min(box_area(seen), box_area(track)) / 2
            if track["sightings"] == 1:  # its speed is not known yet
                reach_x = reach_y = max(1.5, 3 * seconds) * max(reach_x, reach_y)
                is_alike |= is_within
            elif track[
                "id"
            ]:  # it may have stopped or turned; what has been learned shows only its front at first
                horizon = seconds + min(track["unseen"], 1.0) / 2
                reach_x += 1 + min((abs(track["dx"]) + speed / 3) * horizon, reach_x)
                reach_y += 1 + min((abs(track["dy"]) + speed / 3) * horizon, reach_y)
                is_alike = 0.25 < growth < 4 or is_within or (is_parked(track) and track["unseen"] > 0)
                ahead = (seen["x"] - track["x"]) * track["dx"] + (seen["y"] - track["y"]) * track["dy"]
                size, way = np.sqrt(box_area(track)), speed * (seconds + track["unseen"])
                is_alike &= speed < FAST * size or ahead / speed + way > -size / 3
            else:  # a steady course is what tells it from chance
                slack = 1 + speed * seconds / 2
                reach_x, reach_y, is_alike = slack + reach_x / 3, slack + reach_y / 3, is_alike or is_within
            if not seen["parts"] or not is_alike or off_x > reach_x or off_y > reach_y:
                continue
            cost = (off_x / reach_x + off_y / reach_y) / 2 + min(abs(np.log(growth)), 2.0) / 4
            if is_established(track):
                unlike = 1 - likeness(templates[t], seen["x"], seen["y"], seen, mask, frame)
                cost += LOOKS * unlike + min(track["unseen"], 1.0) / 4
            costs[row, b] = cost + NEWCOMER * (not is_established(track))
    return costs
