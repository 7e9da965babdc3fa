"""The tracker: from each frame's blobs to tracks, and to the boxes of those that are real."""

from typing import NamedTuple, Self

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import to_int
from ircur.stream.foreground.blobs import Foreground
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Indices, Plane, Planes, Warp
from ircur.stream.frames.clock import Tick
from ircur.stream.objects import appearance, claims, confirmation, life, reporting
from ircur.stream.objects.appearance import SHAPE, View
from ircur.stream.objects.association import LEAP, RETURN, UNMATCHED, costs_of, join_parts
from ircur.stream.objects.attachment import Lumas, is_beside_a_traveller
from ircur.stream.objects.claims import Claims
from ircur.stream.objects.following import OCCLUDED_SECONDS, follow, leap
from ircur.stream.objects.geometry import TOUCHING_CELLS, X, Y, gap_between, gap_to_the_edge
from ircur.stream.objects.life import Circumstances
from ircur.stream.objects.motion import FAR, carry, predict
from ircur.stream.objects.records import (
    ESTABLISHING_SIGHTINGS,
    RESTING,
    STILL_SECONDS,
    TENTATIVE,
    TRACK,
    Detections,
    Tracks,
    in_use,
)
from ircur.stream.objects.restless import RestlessMap
from ircur.stream.objects.splitting import MOST_ABREAST, side_by_side
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import BYTE, FLAG, SIGNED
from ircur.stream.state.model_state import Lifetime, ModelState, Part

MOST_BLOBS = 256  # So many of the largest are followed. More than this is weather.
MOST_TRACKS = 320
TRACE_SECONDS = 3.0  # What begins within so long where an object has been may be only its shadow or ghost.
LEAVING_SECONDS = 0.5  # What begins within so long where one has left the view may be its last foot.
GROWN = 4.0  # Someone who walks up to the lens grows by at least this factor of their area.
_NO_TRACKS: Tracks = np.zeros(0, TRACK)


class Followed(NamedTuple):
    """What the tracker has made of a frame's foreground."""

    boxed: Blobs  # These blobs deserve a box.
    changed: Tracks  # The state of these tracks has changed.
    cells: CellMask  # This is the foreground without the blobs that are taken for leaves.


class Tracker(Part):
    """Follows the blobs, and learns which tracks to trust.

    Attributes:
        tracks: a record for each place of the table up to the last that is in use.
        false_counts: how many false tracks of each kind the whole view has lately had.
        is_following: whether any track may be on the move.
    """

    def __init__(self, state: ModelState, restless_map: RestlessMap) -> None:
        # The import takes half a second, which the hub and most commands save.
        from scipy.optimize import linear_sum_assignment

        self._assign = linear_sum_assignment
        self._layout = state.layout
        # The records are also a table of plain numbers, which a checkpoint can hold.
        self._table = np.zeros((MOST_TRACKS, TRACK.itemsize // 8))
        self._records = self._table.view(TRACK).ravel()
        self.tracks = self._records
        self._templates = np.zeros((MOST_TRACKS, *SHAPE), np.float32)
        # This has the cells of each still track, as they were when it came to be still.
        self._copies = state.layout.plane(np.uint8, count=3).ravel()
        # This is when a real object was last at each cell.
        self._visited = state.plane(
            "visited", np.float64, lifetime=Lifetime.OBJECTS, pans=True, fill=-TRACE_SECONDS, limits=SIGNED
        )
        self.restless_map = restless_map
        self.false_counts = np.zeros(confirmation.KINDS_OF_FALSE_TRACK)
        self.last_id = 0
        self.is_following = False
        state.values(
            "tracker",
            self,
            false_counts=SIGNED,
            is_following=FLAG,
            _table=SIGNED,
            _templates=SIGNED,
        )
        state.sized_values("tracker", self, _copies=BYTE)
        state.part("tracker", self)

    def update(
        self,
        foreground: Foreground,
        frame: Planes,
        background: Plane,
        tick: Tick,
        circumstances: Circumstances,
    ) -> Followed:
        """Go on to a frame, given the luma of its `background`."""
        blobs = foreground.blobs
        if not (len(blobs) or len(self.tracks)):
            self.is_following = False
            self.false_counts *= confirmation.kept_share(tick.step)
            return Followed(boxed=blobs, changed=_NO_TRACKS, cells=foreground.cells)
        if len(blobs) > MOST_BLOBS:
            blobs = blobs[np.argsort(-blobs["area"], kind="stable")[:MOST_BLOBS]]
        grid = self._layout.grid
        view = foreground.cells.reshape(grid), frame
        # Each blob may begin so many tracks, and the rest of the table need not be looked at.
        tracks = self._records[: len(self.tracks) + MOST_ABREAST * len(blobs)]
        found, costs = _compare(tracks, self._templates, view, tick.step, tick.elapsed, blobs)
        boxed, changed, cells, self.last_id, end, self.is_following = advance(
            tracks=tracks,
            templates=self._templates,
            copies=self._copies,
            visited=self._visited.reshape(grid),
            view=view,
            lumas=Lumas(frame[: background.size].reshape(grid), background.reshape(grid)),
            seconds=tick.step,
            now=tick.elapsed,
            circumstances=circumstances,
            blobs=blobs,
            found=found,
            costs=costs,
            assignment=self._assign(costs),
            restless_map=self.restless_map.counts.reshape(grid),
            counts=self.false_counts,
            last_id=self.last_id,
        )
        self.tracks = tracks[:end]
        return Followed(boxed, changed, cells.ravel())

    def claims(self, rest: float, now: float) -> Claims:
        """A track that has appeared in place must have kept still for `rest` seconds."""
        restless_map = self.restless_map.counts.reshape(self._layout.grid)
        return Claims(*claims.claimed(self.tracks, restless_map, rest, self._visited, now))

    def expected(self, seconds: float) -> CellMask:
        """Return where the small things that are on their way will be, so many `seconds` from now."""
        return claims.expected(self.tracks, self._layout.grid, seconds)

    def has_a_visitor(self, least_share: float) -> bool:
        """Whether someone has come so near as to cover that share of the view."""
        tracks = self.tracks
        has_grown = tracks["size"].prod(axis=1) > GROWN * tracks["first_size"].prod(axis=1)
        has_come = (
            (tracks["sightings"] > 0) & (tracks["id"] > 0) & (has_grown | (tracks["has_travelled"] > 0))
        )
        return bool(
            (
                has_come & (tracks["area"] > least_share * self._layout.cells) & (tracks["is_in_doubt"] == 0)
            ).any()
        )

    def ids(self) -> set[int]:
        return {int(identity) for identity in self.tracks["id"][self.tracks["sightings"] > 0] if identity}

    def track_of(self, identity: int) -> np.void | None:
        places = np.flatnonzero((self.tracks["id"] == identity) & (self.tracks["sightings"] > 0))
        return self.tracks[places[0]] if len(places) else None

    def others_at(self, track: np.void, reach: float) -> Tracks:
        """Return the other real tracks that are in sight, within so many cells of one."""
        tracks = self.tracks
        gaps = np.abs(tracks["middle"] - track["middle"]) - (tracks["size"] + track["size"]) / 2
        is_in_sight = (tracks["sightings"] > 0) & (tracks["id"] > 0) & (tracks["detection"] >= 0)
        return np.asarray(tracks[is_in_sight & (tracks["id"] != track["id"]) & (gaps.max(axis=1) < reach)])

    def drop(self, identity: int) -> None:
        """End a track of whose end the registry knows already."""
        self.tracks["sightings"][self.tracks["id"] == identity] = 0

    def resume(self, identity: int, box: np.void, has_travelled: bool, view: View, now: float) -> bool:
        """Follow a remembered object again, which is the mask of `view`. Returns whether there was room."""
        track = np.zeros(1, TRACK)[0]
        for field in ("middle", "origin", "first_middle", "rest_middle"):
            track[field] = box["middle"]
        for field in ("size", "first_size", "rest_size"):
            track[field] = box["size"]
        track["area"] = track["whole_area"] = max(np.count_nonzero(view[0]), 1)
        track["id"] = identity
        track["state"] = track["told_state"] = RESTING
        track["age"] = track["still"] = 2 * life.REST_SECONDS
        track["born_at"] = track["moved_at"] = track["seen_at"] = now - track["age"]
        track["has_travelled"] = FAR if has_travelled else 0
        track["has_come_far"] = has_travelled
        track["calm"] = confirmation.MOST_CALM
        track["is_vouched_for"] = True
        track["sightings"] = ESTABLISHING_SIGHTINGS
        track["detection"] = -1
        place = _insert(self._records, self._templates, track, view)
        self.tracks = self._records[: max(len(self.tracks), place + 1)]
        return place >= 0

    def lose_all(self) -> None:
        self._table[:] = 0

    def turn_around(self, now: float) -> None:
        """Keep the real tracks in view, as new ones, after the frames so far were played backwards."""
        tracks = self.tracks
        is_kept = (tracks["id"] != 0) & (tracks["unseen"] == 0)
        tracks["sightings"][~is_kept] = 0
        is_still = tracks["still"] >= STILL_SECONDS
        tracks["velocity"] *= -1
        tracks["state"] = tracks["told_state"] = TENTATIVE
        for field in ("id", "age", "still", "wandered", "compared", "carrier", "is_a_trace"):
            tracks[field] = 0
        for field in ("born_at", "moved_at", "seen_at"):
            tracks[field] = now
        tracks["origin"] = tracks["first_middle"] = tracks["middle"]
        tracks["first_size"] = tracks["size"]
        tracks["largest_area"] = tracks["whole_area"]
        tracks["is_original"] = is_still
        tracks["is_vouched_for"] = 1
        # What came in backwards may have been carried, so only what is on its way counts as a traveller.
        tracks["has_travelled"][is_still] = tracks["has_come_far"][is_still] = 0
        self.last_id = 0
        # Frames that lay far apart have made every track look false.
        self.restless_map.clear()
        self.false_counts[:] = 0

    def carry_along(self, motion: Warp) -> None:
        """The tracks move with the scene, so that no velocity holds the camera's own."""
        carry(self.tracks, in_use(self.tracks), motion)

    def take_over(self, old: Self) -> None:
        self.carry_along(self._layout.warp_from(old._layout))

    def read(self, entries: Entries, prefix: str) -> None:
        """Kernels divide by these fields."""
        live = self.tracks[self.tracks["sightings"] != 0]
        if any((live[field] < 0.1).any() for field in ("sightings", "size", "area")):
            raise ValueError("a track is out of range")


@kernel
def _compare(
    tracks: Tracks, templates: Array, view: View, seconds: float, now: float, blobs: Blobs
) -> tuple[Detections, Array]:
    """Move the tracks on to this frame. Returns its detections, and the cost of each for each live track."""
    live = in_use(tracks)
    for place in live:
        predict(tracks[place], seconds)
        tracks[place]["detection"] = -1
    found = side_by_side(blobs, view[0], tracks, live)
    join_parts(found, tracks, live)
    return found, costs_of(tracks, live, templates, found, view, seconds, now)


@kernel
def advance(
    tracks: Tracks,
    templates: Array,
    copies: Planes,
    visited: Array,
    view: View,
    lumas: Lumas,
    seconds: float,
    now: float,
    circumstances: Circumstances,
    blobs: Blobs,
    found: Detections,
    costs: Array,
    assignment: tuple[Indices, Indices],
    restless_map: FloatPlane,
    counts: Array,
    last_id: int,
) -> tuple[Blobs, Tracks, CellMask, int, int, bool]:
    """Take the tracks through a frame, given the rows and the columns that were chosen of `costs`.

    Returns the fields of `Followed`, the last id, where the tracks in use end, and whether any may be on the
    move.
    """
    were_live = in_use(tracks)
    rows, columns = assignment
    for pair in range(len(rows)):
        cost = costs[rows[pair], columns[pair]]
        track = tracks[were_live[rows[pair]]]
        if cost < UNMATCHED:
            track["detection"] = columns[pair]
            found[columns[pair]]["members"] = 1
        if cost in (LEAP, RETURN):
            leap(track, found[columns[pair]])
    follow(tracks, were_live, templates, found, view, seconds, now)

    counts *= confirmation.kept_share(seconds)
    for place in were_live:
        is_a_part = is_beside_a_traveller(tracks[place], tracks, were_live)
        confirmation.learn_from(tracks[place], is_a_part, found, seconds, restless_map, counts)
    live = in_use(tracks)
    for place in live:
        track = tracks[place]
        if track["sightings"] == 1 and track["detection"] >= 0:
            vacant = now - visited[to_int(track["middle"][Y]), to_int(track["middle"][X])]
            track["is_a_trace"] = vacant < TRACE_SECONDS
            track["began_at_the_edge"] = gap_to_the_edge(track, visited.shape) < 1
            track["follows_out"] = vacant < LEAVING_SECONDS and track["began_at_the_edge"] > 0
            track["is_original"] = circumstances.is_a_new_scene
            track["is_in_doubt"] = track["began_in_doubt"] = circumstances.is_light_changing
        if not circumstances.is_light_changing:
            track["is_in_doubt"] = False
    last_id = life.move_on(
        tracks,
        live,
        found,
        view,
        lumas,
        copies,
        circumstances,
        restless_map,
        counts,
        seconds,
        now,
        last_id,
    )
    changed = life.take_transitions(tracks, live)

    end = 0
    is_following = False
    for place in live:
        if tracks[place]["sightings"]:
            end = place + 1
            is_following |= tracks[place]["unseen"] < OCCLUDED_SECONDS
    boxed, cells = reporting.to_report(tracks, found, blobs, view[0], restless_map)
    return boxed, changed, cells, last_id, end, is_following


@kernel
def _insert(tracks: Tracks, templates: Array, track: np.void, view: View) -> int:
    """Put a track in the stead of the tentative ones that touch it. Returns its place, or -1."""
    free = -1
    for place in range(len(tracks) - 1, -1, -1):
        other = tracks[place]
        if not other["id"] and gap_between(other, track) < TOUCHING_CELLS:
            other["sightings"] = 0
        if not other["sightings"]:
            free = place
    if free >= 0:
        tracks[free] = track
        templates[free] = 0
        appearance.learn(templates[free], track, view, rate=1.0)
    return free
