"""The one place where the model learns, and where the objects' lives decide what it may."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ircur.stream.background.kept_scenes import GREY_SPREAD, colour_spread
from ircur.stream.background.model import Background
from ircur.stream.background.sources import BackgroundSource, Lesson
from ircur.stream.background.tiles import Tiles
from ircur.stream.background.window_source import WindowSource
from ircur.stream.foreground.blobs import Foreground
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.foreground.noise import Noise
from ircur.stream.frames.arrays import CellMask, Indices
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.claims import Claims
from ircur.stream.objects.life import REST_SECONDS
from ircur.stream.objects.restless import RestlessMap
from ircur.stream.objects.tracks import Tracker
from ircur.stream.segmentation.absorbing import SETTLED_SECONDS, Absorber
from ircur.stream.segmentation.keeping import Keeper
from ircur.stream.segmentation.pace import IDLE_SECONDS, Due
from ircur.stream.segmentation.vanishing import Vanishings
from ircur.stream.settings import Settings

SPACING = 1.0  # So many seconds lie between the window's frames, as a rule.
CALM_SPACING = 2.0  # So many lie between them while all tiles sleep.
YOUNG_SPACING = 1 / 6  # A young scene fills its window sooner, at this share of its age.
SETTLED_AGE = 5.0  # What goes from a scene that is younger than this was only passing when it began.
_NO_CELLS: Indices = np.zeros(0, np.int64)


class Terms(NamedTuple):
    """The terms on which one frame is learned from."""

    settings: Settings
    roi: RegionOfInterest
    known: CellMask | None  # The caller knows these cells to be foreground.
    asked_memory: float | None  # A learning rate asks for a memory of so many seconds.
    scene_age: float
    is_light_changing: bool
    now: float

    @property
    def hold_seconds(self) -> float:
        seconds = self.settings.hold_seconds if self.asked_memory is None else self.asked_memory
        return math.inf if seconds is None else float(seconds)

    @property
    def free(self) -> CellMask:
        """These cells may be absorbed."""
        return self.roi.cells if self.known is None else self.roi.cells & (self.known ^ 1)


@dataclass(frozen=True)
class Learner:
    """It has no state of its own, but hands each frame to the stages that learn."""

    frame: ReducedFrame
    update_mask: CellMask
    tiles: Tiles
    background: Background
    noise: Noise
    classifier: Classifier
    tracker: Tracker
    restless_map: RestlessMap
    absorber: Absorber
    keeper: Keeper
    vanishings: Vanishings
    window_source: WindowSource

    def look_after_objects(self, foreground: Foreground, now: float) -> None:
        """Do that much while the model is frozen."""
        if self.keeper.has_work:
            self.keeper.look_after(
                foreground, self.tracker.claims(math.inf, now).real, math.inf, free=None, now=now
            )

    def learn(self, foreground: Foreground, terms: Terms, due: Due, source: BackgroundSource) -> None:
        held = self.update_mask
        absorbed = _NO_CELLS
        if due.learning:
            claims = self.tracker.claims(rest=SETTLED_SECONDS / 2, now=terms.now)
            self.restless_map.note_flips(
                foreground.cells, has_blobs=len(foreground.blobs) > 0, spared=claims.spared, ways=claims.ways
            )
            held = self._held(claims, terms)
            self.noise.learn(
                frame=self.frame.column,
                background=self.background.planes,
                update_mask=held,
                still=self.classifier.verdict.still,
                blocks=self.tiles.all_blocks if due.full_pass else self.tiles.blocks,
                seconds=due.learning,
            )
            if len(self.tiles.blocks):
                absorbed = self._absorb(foreground, claims, terms, source)
            if self.keeper.has_work:
                self.vanishings.excuse(terms.now)
                self.keeper.look_after(foreground, claims.real, terms.hold_seconds, terms.free, terms.now)
            self.vanishings.judge(self.update_mask, terms.now)
        lesson = Lesson(
            frame=self.frame,
            roi=terms.roi,
            update_mask=self.update_mask,
            held=held,
            labels=self.classifier.verdict.labels,
            absorbed=absorbed,
            seconds=due.seconds,
            due_seconds=due.learning,
            spacing=self._spacing(terms, due),
        )
        source.learn(lesson)

    def _held(self, claims: Claims, terms: Terms) -> CellMask:
        """Return the cells that the window and the noise must not learn from."""
        held = self.restless_map.outside(self.update_mask)
        held |= claims.travelled
        held |= claims.trusted & self.update_mask
        if terms.known is not None:
            held |= terms.known
        return held

    def _spacing(self, terms: Terms, due: Due) -> float:
        """Return the seconds that should lie between the window's frames."""
        if terms.asked_memory is not None:
            spacing = terms.asked_memory / terms.settings.window_frames
        elif due.seconds >= IDLE_SECONDS and not len(self.tiles.blocks):
            spacing = CALM_SPACING
        else:
            spacing = SPACING
        return min(spacing, terms.scene_age * YOUNG_SPACING)

    def _absorb(
        self, foreground: Foreground, claims: Claims, terms: Terms, source: BackgroundSource
    ) -> Indices:
        """Take ghosts, lights and what is no object into the background. Returns the cells rewritten."""
        hold_seconds = terms.hold_seconds
        if hold_seconds < REST_SECONDS:
            # No object comes to rest so soon, so each cell goes by its own clock.
            claims = claims._replace(real=np.zeros_like(claims.real))
        choice = self.absorber.choose(
            self.classifier.verdict,
            foreground,
            claims,
            frame=self.frame.column,
            background=self.background.planes,
            seen=self.noise.seen,
            free=terms.free,
            hold_seconds=hold_seconds,
            watched_cells=len(terms.roi.indices),
            may_add_a_light=source.has_room,
        )
        if choice.is_a_light:
            self._add_light(foreground, claims, terms)
        elif len(choice.cells):
            if terms.scene_age > SETTLED_AGE and not terms.is_light_changing and source is self.window_source:
                self.vanishings.note(choice.cells, self.noise.seen, terms.now)
            self.background.absorb(choice.cells, self.frame)
            self.noise.forget_cells(choice.cells)
            self.classifier.forget_cells(choice.cells)
        return choice.cells

    def _add_light(self, foreground: Foreground, claims: Claims, terms: Terms) -> None:
        """What has travelled is no light, however faint. What has appeared in place may be a part of one."""
        self.update_mask[:] = foreground.update_mask > claims.in_place
        if terms.known is not None:
            self.update_mask[:] |= terms.known
        self.window_source.add_light(self.frame, self.update_mask | claims.travelled, terms.roi)
        self.vanishings.forget()
        is_grey = colour_spread(self.frame.chroma, self.background.sample_points) < 2 * GREY_SPREAD
        if is_grey:
            self.noise.relight()
