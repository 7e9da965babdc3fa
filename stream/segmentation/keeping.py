"""Looking after the objects at rest.

Each gets an imprint. After `hold_seconds` it goes into the background as a whole, and the registry
remembers it. When it moves again, the ground is put back and its track goes on. Or it turns out to have gone.
"""

import math
from dataclasses import astuple, dataclass, fields
from typing import Self

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.model import Background
from ircur.stream.foreground.blobs import GUARD, Foreground
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.foreground.noise import Noise
from ircur.stream.frames.arrays import CellMask
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.imprints import (
    RING,
    Area,
    Imprint,
    Sight,
    area_around,
    cells_in,
    paste_patch,
    patch_of,
)
from ircur.stream.objects.life import NO_BOXES
from ircur.stream.objects.records import BOX, RESTING, TRAVELLING, Boxes, Tracks
from ircur.stream.objects.registry import MOST_REMEMBERED, Life, Pictures, Registry
from ircur.stream.objects.takers import taker_at
from ircur.stream.objects.tracks import MOST_TRACKS, Tracker
from ircur.stream.segmentation import close_ups
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import Limits
from ircur.stream.state.model_state import ModelState, Part

VISIBLE = 0.5  # A remembered object is judged only while this share of it is clear of other objects.
PRESENT = 0.45  # It is still there if its edges have this likeness.
UNMOVED = 0.85  # With this likeness, a little foreground on it is something else.
STIRRED = 0.03  # That is at least this share of its area.
EXPOSED = 0.5  # With this share, it is not in the background at all.
ABSENT_SECONDS = 1.0  # It has gone once it has been absent for so long, ...
UNSURE_SECONDS = 10.0  # ... or for so long if it has not been seen since the scene changed.
REFRESH_SECONDS = 30.0  # So long lies between two looks at one that nothing disturbs, which follow the light.
AWAKE_SECONDS = 3.0  # One that has been woken stays foreground for at least so long.
TRACE = 0.4  # Less than this share of a thing is only what it has left.
SOLID = 0.5  # A thing owns more than this share of its outline. A ghost does not.
PUT_DOWN_QUANTILE = 0.75  # A carrier hides some cells of a thing now and then, so the stiller ones date it.
_GUARD = np.ones((2 * GUARD + 1, 2 * GUARD + 1), np.uint8)


@dataclass
class Vigil:
    """What is known of a remembered object only while it is watched."""

    is_disturbed: bool = True  # Something has happened there since it was last seen in peace.
    is_unsure: bool = False
    absent_since: float = math.inf
    looked_at: float = -math.inf
    woken_at: float = -math.inf
    taker: int = 0
    most_load: float = math.inf


_VIGIL_NUMBERS = 1 + len(fields(Vigil))  # A checkpoint has so many for each: an id, and those fields.


class Keeper(Part):
    """`remembered` has the boxes of the objects without a track."""

    def __init__(
        self,
        state: ModelState,
        registry: Registry,
        *,
        frame: ReducedFrame,
        background: Background,
        noise: Noise,
        classifier: Classifier,
        tracker: Tracker,
    ) -> None:
        self._registry = registry
        self._frame = frame
        self._layout = frame.layout
        self._grid = frame.layout.grid
        self._background = background
        self._noise = noise
        self._classifier = classifier
        self._tracker = tracker
        self._vigils: dict[int, Vigil] = {}
        self.remembered: Boxes = NO_BOXES
        self._listed: list[int] = []
        state.part("keeper", self)

    @property
    def has_work(self) -> bool:
        return bool(self._registry.resting or self._listed)

    def hear(self, changed: Tracks) -> None:
        """Hand the tracks whose state has changed to the registry."""
        for track in changed:
            life = self._registry.lives.get(int(track["id"]))
            if life is not None and self._is_carried_off(life, track):
                self._tracker.drop(life.id)
                self._registry.remember(life)
            else:
                self._registry.hear(track, self._layout)
        self.list_the_remembered()

    def take_over(self, old: Self) -> None:
        self._vigils = old._vigils
        self.list_the_remembered()

    def entries(self, prefix: str) -> dict[str, Array]:
        rows = [(identity, *astuple(vigil)) for identity, vigil in self._vigils.items()]
        return {f"{prefix}vigils": np.array(rows, np.float64).reshape(-1, _VIGIL_NUMBERS)}

    def read(self, entries: Entries, prefix: str) -> None:
        most_bytes = np.dtype(np.float64).itemsize * _VIGIL_NUMBERS * (MOST_REMEMBERED + MOST_TRACKS)
        rows = entries.take(f"{prefix}vigils", most_bytes, Limits(-math.inf, math.inf)).tolist()
        self._vigils = {int(identity): Vigil(*numbers) for identity, *numbers in rows}
        self.list_the_remembered()

    def doubt(self) -> None:
        """The scene has changed, so what cannot be found now need not have been taken."""
        self._vigils = {identity: Vigil(is_unsure=True) for identity in self._registry.resting}

    def look_after(
        self, foreground: Foreground, real: CellMask, hold_seconds: float, free: CellMask | None, now: float
    ) -> None:
        """`real` has the real tracks' boxes. Only `free` cells are absorbed; with None, none is."""
        resting = self._registry.resting
        self._vigils = {identity: self._vigils.get(identity) or Vigil() for identity in resting}
        cells = foreground.cells.reshape(self._grid)
        for life in list(resting.values()):
            if life.id not in resting:
                continue
            assert life.still_since is not None
            vigil = self._vigils[life.id]
            is_overdue = now >= life.still_since + hold_seconds
            if not life.is_followed:
                self._watch(
                    life,
                    vigil,
                    cells,
                    real.reshape(self._grid),
                    is_overdue,
                    may_learn=free is not None,
                    now=now,
                )
                continue
            vigil.is_disturbed = True
            is_to_be_absorbed = is_overdue and free is not None and now >= vigil.woken_at + AWAKE_SECONDS
            if life.imprint is None or is_to_be_absorbed:
                self._settle(life, cells, free if is_to_be_absorbed else None, now)
        self.list_the_remembered()

    def list_the_remembered(self) -> None:
        lives = [life for life in self._registry.resting.values() if not life.is_followed]
        identities = [life.id for life in lives]
        if identities != self._listed:
            self._listed = identities
            self.remembered = np.array([life.place.in_cells(self._layout) for life in lives], BOX)

    def _is_carried_off(self, life: Life, track: np.void) -> bool:
        """Whether a thing's track now follows a trace of it, or travels with someone who can carry it."""
        if life.imprint is None or not self._registry.has_lain(life):
            return False
        if track["state"] != TRAVELLING:
            return bool(track["state"] == RESTING and track["area"] < TRACE * life.imprint.cells)
        others = self._tracker.tracks[self._tracker.tracks["id"] != life.id]
        taker, most_load = taker_at(life.place.in_cells(self._layout), others)
        return taker > 0 and life.imprint.cells <= most_load

    def _settle(self, life: Life, foreground: CellMask, free: CellMask | None, now: float) -> None:
        """Take a resting object's imprint while nothing passes it, and absorb it if any cells are `free`."""
        track = self._tracker.track_of(life.id)
        if track is None or track["detection"] < 0:
            return
        area = area_around(track, reach=RING, grid=self._grid)
        others = self._tracker.others_at(track, reach=GUARD + 1)
        if (others["state"] != RESTING).any():
            return
        own = self._covered(area, [track], reach=1) > self._covered(area, list(others), reach=0)
        shape = foreground[area] & own
        if life.imprint is None and shape.any():
            # What has come with a new light is a patch of it that the model lacks.
            may_be_a_thing = not (life.came_by_itself or track["began_in_doubt"])
            self._describe(life, area, shape, may_be_a_thing, now)
        if free is None:
            return
        chosen = self._covered(area, [track], reach=GUARD + 1) > self._covered(area, list(others), reach=0)
        cells = cells_in(area, chosen & free.reshape(self._grid)[area], self._layout.stride)
        if not len(cells) or life.imprint is None:
            return
        self._background.absorb(cells, self._frame)
        self._noise.forget_cells(cells)
        self._classifier.forget_cells(cells)
        self._tracker.drop(life.id)
        life.imprint.look = patch_of(self._frame.column, life.imprint.area, self._grid)
        life.last_seen = now
        self._registry.remember(life)

    def _describe(self, life: Life, area: Area, shape: CellMask, may_be_a_thing: bool, now: float) -> None:
        look = patch_of(self._frame.column, area, self._grid)
        imprint = Imprint(area, shape, look, ground=patch_of(self._background.planes, area, self._grid))
        pictures = None
        if may_be_a_thing and _is_a_thing(imprint, has_a_carrier=life.carrier is not None):
            view = close_ups.view_around(life.place)
            empty = close_ups.of_the_background(view, self._background, self._layout)
            pictures = Pictures(view, empty, with_it=close_ups.of_the_frame(view, self._frame))
        assert life.still_since is not None
        still = self._classifier.verdict.still.reshape(self._grid)[area][shape > 0]
        put_down = min(life.still_since, now - float(np.quantile(still, PUT_DOWN_QUANTILE)))
        self._registry.describe(life, imprint, pictures, put_down)

    def _watch(
        self,
        life: Life,
        vigil: Vigil,
        foreground: CellMask,
        real: CellMask,
        is_overdue: bool,
        may_learn: bool,
        now: float,
    ) -> None:
        """Find out whether a remembered object is still there, moves again, or has gone."""
        imprint = life.imprint
        assert imprint is not None
        area = imprint.area
        is_stirred = (
            self._classifier.is_awake and self._classifier.verdict.labels.reshape(self._grid)[area].any()
        )
        if is_stirred and not vigil.is_disturbed:
            vigil.is_disturbed = True
            life.last_seen = now
        if not vigil.is_disturbed and now < vigil.looked_at + REFRESH_SECONDS:
            return
        vigil.looked_at = now
        taker, most_load = taker_at(life.place.in_cells(self._layout), self._tracker.tracks)
        if taker:
            vigil.most_load = max(most_load, vigil.most_load) if taker == vigil.taker else most_load
            vigil.taker = taker

        patch = patch_of(self._frame.column, area, self._grid)
        sight = imprint.sight(patch, foreground[area], hidden=real[area])
        is_present = sight.likeness >= PRESENT
        if sight.visible < VISIBLE:
            vigil.absent_since = math.inf
        elif self._is_to_be_woken(imprint, sight, vigil, is_overdue, now):
            self._wake(life, vigil, may_learn, now)
        elif is_present:
            life.last_seen = now
            self._vigils[life.id] = Vigil(
                is_disturbed=bool(is_stirred) or not is_overdue, looked_at=now, woken_at=vigil.woken_at
            )
            if not is_stirred and sight.visible == 1:
                imprint.look = patch
        elif not vigil.is_disturbed:
            # It has faded with the light, since nothing is taken without a stir.
            vigil.is_disturbed = vigil.is_unsure = True
        elif not self._is_behind_another(life):
            vigil.absent_since = min(vigil.absent_since, now)
            if now - vigil.absent_since >= (UNSURE_SECONDS if vigil.is_unsure else ABSENT_SECONDS):
                self._end(life, vigil)

    def _is_to_be_woken(
        self, imprint: Imprint, sight: Sight, vigil: Vigil, is_overdue: bool, now: float
    ) -> bool:
        is_present = sight.likeness >= PRESENT
        if now < vigil.woken_at + AWAKE_SECONDS or (vigil.is_unsure and not is_present):
            return False
        has_moved = sight.foreground > STIRRED and sight.likeness < UNMOVED and self._is_absorbed(imprint)
        return has_moved or sight.foreground > EXPOSED or (is_present and not is_overdue)

    def _wake(self, life: Life, vigil: Vigil, may_learn: bool, now: float) -> None:
        """Put the ground back, so that the object is foreground as a whole, and follow it again."""
        imprint = life.imprint
        assert imprint is not None
        area = imprint.area
        if may_learn and self._is_absorbed(imprint):
            usual = patch_of(self._background.planes, area, self._grid)
            planes = self._background.planes.copy()
            paste_patch(imprint.ground_in_the_light_of(usual), area, self._grid, planes)
            cells = cells_in(area, cv2.dilate(imprint.shape, _GUARD), self._layout.stride)
            self._background.put_back(cells, planes)
            self._noise.trust_cells(cells)
        mask = np.zeros(self._grid, np.uint8)
        mask[area] = imprint.shape
        box = life.place.in_cells(self._layout)
        life.is_followed = self._tracker.resume(
            life.id, box, life.came_by_itself, (mask, self._frame.column), now
        )
        vigil.woken_at = now
        vigil.is_unsure = False
        vigil.absent_since = math.inf

    def _is_absorbed(self, imprint: Imprint) -> bool:
        return imprint.likeness(patch_of(self._background.planes, imprint.area, self._grid)) >= PRESENT

    def _is_behind_another(self, life: Life) -> bool:
        """A van may park before a parcel."""
        return any(
            other.first_seen > life.first_seen and life.place.share_under(other.place) > VISIBLE
            for other in self._registry.resting.values()
        )

    def _end(self, life: Life, vigil: Vigil) -> None:
        assert life.imprint is not None
        has_gone_by_itself = life.imprint.cells > vigil.most_load
        if vigil.is_unsure or has_gone_by_itself or not self._registry.has_lain(life):
            self._registry.end(life, "lost")
            return
        assert life.pictures is not None
        pictures = life.pictures._replace(empty=close_ups.of_the_frame(life.pictures.view, self._frame))
        self._registry.end(life, "removed", by=int(vigil.taker) or None, pictures=pictures)

    def _covered(self, area: Area, boxes: list[np.void], reach: float) -> CellMask:
        """Return the cells of an area that lie in some boxes, or within `reach` of them."""
        mask = np.zeros(self._grid, np.uint8)
        for box in boxes:
            mask[area_around(box, reach, self._grid)] = 1
        return mask[area]


def _is_a_thing(imprint: Imprint, has_a_carrier: bool) -> bool:
    is_a_drop = not has_a_carrier and imprint.is_a_blur()
    return imprint.outline().own_share > SOLID and not is_a_drop
