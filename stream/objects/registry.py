"""The registry: one life for each object, which outlasts its track, a relearn, a resize and a restart.

    dormant ──▶ moving ⇄ stopped ──▶ departed or lost
                   └─ leaves a part behind ──▶ stopped ──▶ abandoned ──▶ removed

The tracker tells it of each track's transitions, and the keeper of what becomes of the objects at rest. Every
clock of an object is here, in the real seconds of `Tick.elapsed`.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple

import cv2
import numpy as np

from ircur.stream.frames.clock import Tick
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.picture_files import decode_picture
from ircur.stream.objects import records
from ircur.stream.objects.changes import Kind, ObjectChange
from ircur.stream.objects.confirmation import TICKS
from ircur.stream.objects.imprints import Imprint
from ircur.stream.objects.motion import has_stirred
from ircur.stream.objects.places import Place

State = Literal["dormant", "moving", "stopped", "abandoned"]
MOST_REMEMBERED = 256  # So many objects without a track are kept. Beyond that, the oldest is lost.
MOST_UNTOLD = 1024  # So many changes wait to be taken, which is more than one frame can bring.
USUAL_STOPPED_SECONDS = 10  # This is the default of `stopped_seconds`.
LIVELY_SECONDS = 8.0  # What has moved for so long before it came to rest is alive, though it never travelled.


class Pictures(NamedTuple):
    """Two JPEGs of one part of the frame."""

    view: Place
    empty: bytes
    with_it: bytes


@dataclass
class Life:
    id: int
    place: Place  # This is where it was at its latest transition.
    first_seen: float
    last_seen: float
    state: State = "moving"
    came_by_itself: bool = False  # Only what did not can be abandoned or removed.
    was_seen_to_arrive: bool = True
    is_followed: bool = True  # Whether it has a track. If not, it is remembered by its imprint.
    still_since: float | None = None  # This is None while it moves.
    put_down: float | None = None  # Its cells have been still since then, at first in its carrier's outline.
    carrier: int | None = None
    imprint: Imprint | None = None
    pictures: Pictures | None = None

    @property
    def is_a_thing(self) -> bool:
        """Whether it can be abandoned or removed."""
        return not self.came_by_itself and self.pictures is not None


class _Untold(NamedTuple):
    kind: Kind
    id: int | None
    place: Place
    since: float
    by: int | None = None
    was_seen_to_arrive: bool = True
    pictures: Pictures | None = None


class Registry:
    """The objects of one camera.

    Attributes:
        lives: by id, in the order in which they began.
        resting: those of them that keep still, or are remembered.
        resumed_at: when the frames came again after the latest pause.
    """

    def __init__(self, stopped_seconds: float | None, abandoned_seconds: float | None) -> None:
        self.lives: dict[int, Life] = {}
        self.resting: dict[int, Life] = {}
        self._untold: deque[_Untold] = deque(maxlen=MOST_UNTOLD)
        self._layout: Layout | None = None  # The imprints are in its cells.
        self.resumed_at = 0.0
        self.configure(stopped_seconds, abandoned_seconds)

    def configure(self, stopped_seconds: float | None, abandoned_seconds: float | None) -> None:
        """None is never."""
        self._stopped_seconds = stopped_seconds
        self._abandoned_seconds = abandoned_seconds
        self._next_due = -math.inf  # No clock runs out before this time.

    def add(self, life: Life) -> None:
        self.lives[life.id] = life
        if life.still_since is not None:
            self.resting[life.id] = life
            self._next_due = -math.inf

    def hear(self, track: np.void, layout: Layout) -> None:
        """Take note of a track whose state has changed."""
        state = int(track["state"])
        life = self.lives.get(int(track["id"]))
        if life is None:
            life = self._begin(track, layout)
        life.last_seen = float(track["seen_at"])
        if state >= records.DISMISSED:
            self._lose_the_track(life, track, layout)
        elif state == records.RESTING:
            self._rest(life, track, layout)
        elif state != records.DORMANT:
            self._move(life, has_travelled=state == records.TRAVELLING)

    def advance(self, now: float) -> None:
        """Let the clocks of the resting objects run."""
        if now < self._next_due:
            return
        self._next_due = math.inf
        for life in self.resting.values():
            assert life.still_since is not None
            if life.state == "moving" and self._is_due(life.still_since, self._stopped_seconds, now):
                life.state = "stopped"
                self._tell("stopped", life, since=life.still_since)
            may_be_abandoned = life.is_a_thing and life.was_seen_to_arrive and life.state != "abandoned"
            if may_be_abandoned and self._is_due(life.still_since, self._abandoned_seconds, now):
                life.state = "abandoned"
                since = life.still_since if life.put_down is None else life.put_down
                self._tell("abandoned", life, since=since, by=life.carrier, pictures=life.pictures)

    def describe(self, life: Life, imprint: Imprint, pictures: Pictures | None, put_down: float) -> None:
        """Give a resting object its imprint. Only a thing that someone may have left has pictures."""
        life.imprint = imprint
        life.pictures = pictures
        life.put_down = put_down
        self._next_due = -math.inf

    def remember(self, life: Life) -> None:
        """An object with an imprint has no track any more."""
        life.is_followed = False
        if life.still_since is None:
            life.still_since = life.last_seen
        self.add(life)
        remembered = [each for each in self.resting.values() if not each.is_followed]
        if len(remembered) > MOST_REMEMBERED:
            self.end(min(remembered, key=lambda each: each.state == "abandoned"), "lost")

    def has_lain(self, life: Life) -> bool:
        """Whether it would be missed, if it were taken."""
        if not life.is_a_thing or life.put_down is None:
            return False
        least = self._stopped_seconds or USUAL_STOPPED_SECONDS
        return (
            life.state != "moving" or not life.was_seen_to_arrive or life.last_seen - life.put_down >= least
        )

    def end(self, life: Life, kind: Kind, by: int | None = None, pictures: Pictures | None = None) -> None:
        del self.lives[life.id]
        self.resting.pop(life.id, None)
        self._tell(kind, life, since=life.last_seen, by=by, pictures=pictures)

    def miss(self, place: Place, last_seen: float, by: int | None, pictures: Pictures) -> None:
        """Something that was part of the background has been taken."""
        self._untold.append(_Untold("removed", None, place, last_seen, by, False, pictures))

    def lose_the_tracks(self) -> None:
        """What rests is remembered, and the others are lost."""
        for life in list(self.lives.values()):
            if life.id not in self.lives:
                continue
            if life.imprint is None:
                self.end(life, "lost")
            elif life.is_followed:
                self.remember(life)

    def pause(self, seconds: float, now: float) -> None:
        """Frames have been missing for so long. Nobody knows that anything has kept still meanwhile."""
        self.resumed_at = now
        for life in self.resting.values():
            assert life.still_since is not None
            life.still_since += seconds

    def restart(self) -> None:
        """Go on from a checkpoint, without its tracks. What is still there is no news."""
        self.lose_the_tracks()
        self._untold.clear()
        for life in self.lives.values():
            if life.state != "abandoned":
                life.state = "dormant"

    def lose_the_view(self) -> None:
        """The camera looks elsewhere, so no imprint is in its place."""
        for life in list(self.resting.values()):
            life.imprint = None
            if not life.is_followed:
                self.end(life, "lost")

    def release_the_abandoned(self) -> None:
        for life in list(self.lives.values()):
            if life.state == "abandoned":
                self.end(life, "lost")

    def fit(self, layout: Layout) -> None:
        """The frames are worked on in this layout from now on."""
        for life in self.lives.values():
            if life.imprint is not None and self._layout is not None and layout != self._layout:
                life.imprint = life.imprint.resized(self._layout, layout)
        self._layout = layout

    def clear(self) -> None:
        """Forget all objects, and tell nobody."""
        self.lives.clear()
        self.resting.clear()
        self._untold.clear()

    def take_changes(self, tick: Tick, frame: tuple[int, int]) -> list[ObjectChange]:
        """Return those since the last call, for a frame of that height and width."""
        changes = []
        while self._untold:
            kind, identity, place, since, by, was_seen_to_arrive, pictures = self._untold.popleft()
            before = after = view = None
            if pictures is not None:
                empty, with_it = (
                    decode_picture(each, cv2.IMREAD_COLOR) for each in (pictures.empty, pictures.with_it)
                )
                before, after = (empty, with_it) if kind == "abandoned" else (with_it, empty)
                view = pictures.view.in_pixels(frame)
            since = round(tick.time - (tick.elapsed - since), 3)
            box = place.in_pixels(frame)
            changes.append(
                ObjectChange(kind, identity, box, since, by, was_seen_to_arrive, before, after, view)
            )
        return changes

    def drop_changes(self) -> None:
        self._untold.clear()

    def _begin(self, track: np.void, layout: Layout) -> Life:
        is_original = bool(track["is_original"])
        life = Life(
            id=int(track["id"]),
            place=Place.of(track, layout),
            first_seen=float(track["born_at"]),
            last_seen=float(track["seen_at"]),
            state="dormant" if is_original else "moving",
            was_seen_to_arrive=not is_original,
            carrier=int(track["carrier"]) or None,
        )
        self.add(life)
        return life

    def _move(self, life: Life, has_travelled: bool) -> None:
        """A thing that lies keeps its imprint, since the next stir may be that someone takes it."""
        if life.state == "abandoned" and not has_travelled:
            return
        life.state = "moving"
        life.still_since = None
        self.resting.pop(life.id, None)
        if has_travelled or not life.is_a_thing:
            life.came_by_itself |= has_travelled
            life.imprint = life.pictures = None

    def _rest(self, life: Life, track: np.void, layout: Layout) -> None:
        if life.state == "abandoned":
            return
        life.still_since = max(float(track["moved_at"]), self.resumed_at)
        life.place = Place.of(track, layout)
        if not life.is_a_thing:
            is_lively = float(track["moved_at"]) - life.first_seen > LIVELY_SECONDS
            life.came_by_itself |= bool(track["has_travelled"] or has_stirred(track) or is_lively)
        elif has_stirred(track):
            life.imprint = None
        self.add(life)

    def _lose_the_track(self, life: Life, track: np.void, layout: Layout) -> None:
        is_false = track["state"] == records.DISMISSED and (
            track["ticks"] >= TICKS or not self.has_lain(life)
        )
        if life.imprint is not None and not is_false:
            self.remember(life)
            return
        life.place = Place.of(track, layout)
        self.end(life, "departed" if track["state"] == records.DEPARTED else "lost")

    def _is_due(self, start: float, seconds: float | None, now: float) -> bool:
        if seconds is None:
            return False
        if now < start + seconds:
            self._next_due = min(self._next_due, start + seconds)
        return now >= start + seconds

    def _tell(
        self, kind: Kind, life: Life, since: float, by: int | None = None, pictures: Pictures | None = None
    ) -> None:
        self._untold.append(_Untold(kind, life.id, life.place, since, by, life.was_seen_to_arrive, pictures))
