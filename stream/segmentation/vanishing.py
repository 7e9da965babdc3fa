"""Things that were part of the background, and have been taken.

Each leaves a ghost, which is absorbed. So what was absorbed is kept for a moment, until the place is clear.
If it had an outline that is now gone, and was neither a light nor able to go by itself, it has been removed.
"""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import zeros
from ircur.stream.background.model import Background
from ircur.stream.background.texture import cover_cell
from ircur.stream.frames.arrays import CellMask, FloatPlane, Indices, Pixels, Planes
from ircur.stream.frames.layout import MARGIN
from ircur.stream.frames.memory import untouched
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.confirmation import LEAST_THING
from ircur.stream.objects.geometry import X, Y, gap_to_the_edge
from ircur.stream.objects.imprints import RING, Imprint, Patch, area_around, patch_of
from ircur.stream.objects.places import Place
from ircur.stream.objects.records import BOX, Tracks
from ircur.stream.objects.registry import Pictures, Registry
from ircur.stream.objects.restless import OFTEN
from ircur.stream.objects.takers import taker_at
from ircur.stream.objects.tracks import Tracker
from ircur.stream.segmentation import close_ups
from ircur.stream.segmentation.false_blobs import KNOWN_SECONDS, size_of, step_between

CHANGED_LEVELS = 14  # A cell counts if it has changed by so many levels, in Y, U and V together.
CALM_SECONDS = 1.5  # A place is judged once nothing has been absorbed there for so long, and it is clear.
LONGEST_WAIT = 60.0  # If it never is, it is given up after so many seconds.
JUDGING_SECONDS = 0.9  # So long lies between two looks at the places that wait.
LARGEST_THING = 0.15  # A change of a larger share of the view is the light.
MOST_AT_ONCE = 3  # So are more places than this, all at once.
STRONG = 0.6  # The thing itself has changed by this share ...
STRONGEST = 0.8  # ... of this quantile of all the changes there.
OWN_OUTLINE = 0.6  # It must have owned this share of its outline, ...
LEAST_STEP = 20  # ... which must have stepped by so many levels, which is more than a reflection does.
SAME_PATTERN = 0.5  # If the slopes inside have this likeness, it was a shadow or a patch of light.
CLEAN = 0.6  # What goes with nobody near must be this share of all that has changed there.
GLOWING = 235  # A place that changes to or from this mean grey level, with nobody near, is a lamp.
_PIECES = np.ones((5, 5), np.uint8)  # Cells that lie this close belong to one thing.
_AROUND = np.ones((3, 3), np.uint8)
# This is what is noted of each cell that has been absorbed.
NOTE = np.dtype([("at", np.float64), ("taker", np.int64), ("most_load", np.float64)])


class Vanishings:
    def __init__(
        self, registry: Registry, frame: ReducedFrame, background: Background, tracker: Tracker
    ) -> None:
        self._registry = registry
        self._frame = frame
        self._background = background
        self._tracker = tracker
        self._layout = layout = frame.layout
        self._least_cells = LEAST_THING * layout.cells
        # The other planes hold something only where this one is 1.
        self._is_noted = layout.plane(np.uint8)
        self._notes = untouched((layout.cells,), NOTE)
        self._former = untouched((3 * layout.cells,), np.uint8)
        self._former_pixels = untouched(layout.detail, np.uint8)
        self._no_texture = np.zeros((0, 0), np.float32)
        self._count = 0
        self._noted_at = 0.0
        self._judged_at = 0.0
        self._excused: list[tuple[float, Place]] = []  # The registry has had objects there until those times.

    def forget(self) -> None:
        if self._count:
            self._is_noted.fill(0)
            self._count = 0

    def note(self, cells: Indices, seen: FloatPlane, now: float) -> None:
        """Call it just before those cells are absorbed. `seen` is how long their background was borne out."""
        texture = self._background.texture
        count = _note(
            cells=cells,
            seen=seen,
            restless_map=self._tracker.restless_map.counts,
            frame=self._frame.column,
            background=self._background.planes,
            texture=self._no_texture if texture is None else texture.levels,
            grid=self._layout.grid,
            factor=self._layout.factor,
            tracks=self._tracker.tracks,
            now=now,
            is_noted=self._is_noted,
            notes=self._notes,
            former=self._former,
            former_pixels=self._former_pixels,
        )
        if count:
            self._count += count
            self._noted_at = now

    def judge(self, update_mask: CellMask, now: float) -> None:
        """Tell the registry of each place that is clear by now, and has lost something."""
        if now < self._judged_at + JUDGING_SECONDS:
            return
        self._judged_at = now
        self._excused = [each for each in self._excused if self._count and now - each[0] < LONGEST_WAIT]
        if self._count < self._least_cells:
            if now - self._noted_at > CALM_SECONDS:
                self.forget()
            return
        grid = self._layout.grid
        is_noted = self._is_noted.reshape(grid)
        _, numbered, statistics, _ = cv2.connectedComponentsWithStats(cv2.dilate(is_noted, _PIECES))
        missing = []
        for number, (left, top, width, height, _) in enumerate(statistics[1:].tolist(), 1):
            area = np.s_[top : top + height, left : left + width]
            is_near = numbered[area] == number
            is_own = is_near & (is_noted[area] > 0)
            notes = self._notes.reshape(grid)[area][is_own]
            waited = now - notes["at"].max()
            is_small = len(notes) < self._least_cells
            if waited < CALM_SECONDS or (
                not is_small and waited < LONGEST_WAIT and update_mask.reshape(grid)[area][is_near].any()
            ):
                continue
            if not is_small and waited < LONGEST_WAIT:
                shape = np.zeros(grid, np.uint8)
                shape[area] = is_own
                missing += self._missing(shape)
            is_noted[area][is_own] = 0
            self._count -= len(notes)
        if len(missing) <= MOST_AT_ONCE:
            for place, last_seen, taker, pictures in missing:
                self._registry.miss(place, last_seen, taker, pictures)

    def excuse(self, now: float) -> None:
        """The registry itself tells what becomes of the objects that rest now."""
        known = {place for _, place in self._excused}
        resting = (
            life.place for life in self._registry.resting.values() if life.is_a_thing or life.came_by_itself
        )
        self._excused += [(now, place) for place in resting if place not in known]

    def _missing(self, noted: CellMask) -> list[tuple[Place, float, int | None, Pictures]]:
        """Return what the registry needs to know, if the `noted` cells were a thing."""
        layout = self._layout
        planes = np.where(np.tile(noted.ravel(), 3), self._former, self._frame.column[: 3 * layout.cells])
        near = area_around(_box_around(noted), RING, layout.grid)
        body = np.zeros(layout.grid, np.uint8)
        body[near] = _body_of(
            patch_of(planes, near, layout.grid), patch_of(self._frame.column, near, layout.grid)
        )
        box = _box_around(body)
        if np.count_nonzero(body) < self._least_cells:
            return []
        place = Place.of(box, layout)
        if any(place.share_under(other) > 1 / 3 for _, other in self._excused):
            return []
        area = area_around(box, RING, layout.grid)
        shape = body[area].copy()
        imprint = Imprint(
            area,
            shape,
            look=patch_of(planes, area, layout.grid),
            ground=patch_of(self._frame.column, area, layout.grid),
        )
        notes = self._notes.reshape(layout.grid)[(body & noted) > 0]
        takers = notes[notes["taker"] > 0]
        most_load = min(np.median(notes["most_load"]), LARGEST_THING * layout.cells)
        if imprint.cells > most_load or not _was_a_thing(imprint, has_a_taker=len(takers) > 0):
            return []

        has_gone_at_once = np.ptp(notes["at"]) < CALM_SECONDS and imprint.cells > CLEAN * np.count_nonzero(
            noted
        )
        if not len(takers) and not (has_gone_at_once and gap_to_the_edge(box, layout.grid) > 0):
            return []  # Cloth or leaves have shifted.

        view = close_ups.view_around(place)
        pixels = close_ups.pixels_of(self._frame) if self._background.texture else None
        empty = close_ups.close_up(view, layout, self._frame.column, pixels)
        if pixels is not None:
            is_former = layout.inside(noted).repeat(layout.factor, axis=0).repeat(layout.factor, axis=1)
            whole_cells = np.s_[: len(is_former), : is_former.shape[1]]
            np.copyto(pixels[whole_cells], self._former_pixels[whole_cells], where=is_former > 0)
        pictures = Pictures(view, empty, with_it=close_ups.close_up(view, layout, planes, pixels))
        identities, votes = np.unique(takers["taker"], return_counts=True)
        taker = int(identities[votes.argmax()]) if len(takers) else None
        return [(place, float(np.median(notes["at"])), taker, pictures)]


def _box_around(cells: CellMask) -> np.void:
    left, top, width, height = cv2.boundingRect(cells)
    box: np.void = np.array([((left + width / 2, top + height / 2), (width, height))], BOX)[0]
    return box


def _body_of(before: Patch, after: Patch) -> CellMask:
    """Return the largest region that has changed strongly. The thing's shadow has changed less."""
    change = cv2.absdiff(before, after).sum(axis=2)
    if not change.any():
        return np.zeros(change.shape, np.uint8)
    is_strong = change >= STRONG * np.quantile(change[change > 0], STRONGEST)
    regions = cv2.morphologyEx(is_strong.view(np.uint8), cv2.MORPH_CLOSE, _AROUND)
    _, numbered, statistics, _ = cv2.connectedComponentsWithStats(regions)
    return np.asarray(numbered == 1 + statistics[1:, cv2.CC_STAT_AREA].argmax(), np.uint8)


def _was_a_thing(imprint: Imprint, has_a_taker: bool) -> bool:
    outline = imprint.outline()
    if outline.step < LEAST_STEP or outline.own_share < OWN_OUTLINE:
        return False
    if imprint.shared_pattern() > SAME_PATTERN:
        return False
    if has_a_taker:
        return True
    brightest = max(cv2.mean(patch, imprint.shape)[0] for patch in (imprint.look, imprint.ground))
    return brightest < GLOWING and not imprint.is_a_blur()


@kernel
def _note(
    cells: Indices,
    seen: FloatPlane,
    restless_map: FloatPlane,
    frame: Planes,
    background: Planes,
    texture: Array,
    grid: tuple[int, int],
    factor: int,
    tracks: Tracks,
    now: float,
    is_noted: CellMask,
    notes: Array,
    former: Planes,
    former_pixels: Pixels,
) -> int:
    """Keep what the background has in those of the cells that change much. Returns how many are new."""
    size = len(seen)
    spot = zeros(1, BOX)[0]
    count = 0
    for cell in cells:
        row, column = divmod(cell, grid[1])
        is_inside = MARGIN <= row < grid[0] - MARGIN and MARGIN <= column < grid[1] - MARGIN
        if is_noted[cell] or not is_inside or seen[cell] < KNOWN_SECONDS or restless_map[cell] >= OFTEN:
            continue
        if size_of(step_between(frame, cell, background, cell, size)) < CHANGED_LEVELS:
            continue
        is_noted[cell] = 1
        count += 1
        for plane in range(3):
            former[plane * size + cell] = background[plane * size + cell]
        if len(texture):
            cover_cell(row - MARGIN, column - MARGIN, background[cell], grid, factor, texture, former_pixels)
        spot["middle"][X] = column + 0.5
        spot["middle"][Y] = row + 0.5
        taker, most_load = taker_at(spot, tracks)
        notes[cell]["at"] = now
        notes[cell]["taker"] = taker
        notes[cell]["most_load"] = most_load
    return count
