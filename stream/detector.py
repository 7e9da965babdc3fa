"""One frame's way from picture to mask, for frames of one size."""

from typing import Literal

import numpy as np

from ircur.core.compiled import Array
from ircur.stream import tuning
from ircur.stream.background.prediction import Background
from ircur.stream.background.scene_change import FULL_SHARE, SceneWatch
from ircur.stream.foreground.blobs import NO_BLOBS, BlobFilter
from ircur.stream.foreground.dynamic_background import Restlessness
from ircur.stream.foreground.evidence import LUMA, Evidence
from ircur.stream.foreground.frame_statistics import survey
from ircur.stream.foreground.noise import Noise
from ircur.stream.foreground.painting import Painter
from ircur.stream.foreground.shadows import Shadows
from ircur.stream.foreground.smoothing import Smoother
from ircur.stream.frames.ignoring import Watched
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import Picture, YuvFrame
from ircur.stream.objects.stationary import Stillness
from ircur.stream.objects.tracks import Tracks
from ircur.stream.settings import Polygons, Settings

State = Literal["warming_up", "ready", "relearning"]
MOST_FALSE_STARTS = 4  # restarts without getting ready; then the scene is just that restless, and is learned
POOR_FIT, BETTER_FIT = 0.2, 0.05  # shares of the probes: foreign to a new model, and gained by a kept scene
STILL_FITS = 0.8  # share of the probes on which the old model must explain a new scene to be its seed


class Detector:
    def __init__(self, layout: Layout, settings: Settings, areas: Polygons | Array | None) -> None:
        self.layout = layout
        self.picture = Picture(layout)
        self.background = Background(layout, settings)
        self.evidence = Evidence(layout)
        self.noise = Noise(layout)
        self.shadows = Shadows(layout)
        self.stillness = Stillness(layout)
        self.restlessness = Restlessness(layout)
        self.scene = SceneWatch(layout)
        self.tracks = Tracks(layout)
        self._smoother, self._filter, self._painter = Smoother(layout), BlobFilter(layout), Painter(layout)
        self.cells = layout.plane(np.uint8)  # the foreground
        self.covered = layout.plane(np.uint8)  # with a guard around it
        self.started = self.relearning = False
        self.age = self.since_learning = self.since_review = 0.0
        self.outlier_share = 0.0
        self.scene_changes = self.false_starts = 0
        self._areas, self._watched = areas, Watched(areas, layout)
        self.configure(settings, areas)

    def configure(self, settings: Settings, areas: Polygons | Array | None) -> None:
        self._settings = settings
        self._votes = tuning.votes_for(settings.sensitivity)
        self.background.reseed(settings.seed)
        if areas is not self._areas:
            self._areas, self._watched = areas, Watched(areas, self.layout)
            if self.started:
                self.background.draw_probes(self._watched)

    @property
    def state(self) -> State:
        if self.scene.doubt_frames:
            return "relearning"
        if self.age >= tuning.TIMING.warm_up:
            return "ready"
        return "relearning" if self.relearning else "warming_up"

    def detect(
        self, frame: Array | YuvFrame, seconds: float, rate: float, mask: Array, boxes: list[list[int]] | None
    ) -> None:
        """Draw the frame's foreground into an empty mask, and learn from it at OpenCV's learning `rate`."""
        picture, background, evidence, noise = self.picture, self.background, self.evidence, self.noise.levels
        picture.load(frame)
        if not self.started or rate >= 1:
            self.relearning |= self.started
            self.restart(self._whole_frame())
            return
        if not len(self._watched.indices):
            self.age += seconds
            return
        background.fit(picture, self.covered)
        evidence.measure(picture.column, background.planes)
        seen = survey(
            evidence.differences, noise, picture.column, background, self.covered, self.layout.grid[1]
        )
        self.outlier_share = seen.foreign
        warming = self.age < tuning.TIMING.warm_up
        if not warming:
            self.false_starts = 0
        if rate != 0 and self.scene.in_doubt(seen, seconds, self.false_starts >= MOST_FALSE_STARTS):
            if self.scene.changed:
                self._change_scene()
            return
        if rate != 0 and seen.foreign > POOR_FIT * (1 if warming else 2) and self._kept_scene_fits_better():
            self._change_scene()
            return
        self.since_learning += seconds if rate != 0 else 0
        lesson = self.since_learning if warming or self.since_learning >= tuning.TIMING.learning else 0.0
        blobs = self._find_blobs(seen.unrest, lesson)
        if rate == 0 or np.count_nonzero(self.cells) <= FULL_SHARE * len(self._watched.indices):
            self._draw(blobs, mask, boxes)
        if rate != 0:
            self._learn(seconds, lesson, rate, warming)
            if background.aligner.has_settled(seconds):
                self._follow_camera()

    def restart(self, column: Array, noise: Array | None = None) -> None:
        """Start the model cold from one picture of the scene, whose noise may be known."""
        self.background.restart(column, self._watched)
        self.noise.restart(noise)
        self.stillness.restart(trusted=noise is not None)
        self.scene.restart(float(column[self.background.probes].mean()))
        self.restlessness.restart()
        self.cells[:] = self.covered[:] = 0
        self.shadows.agreement[:] = self.tracks.tracks[:] = 0
        self.started, self.age = True, 0.0

    def _find_blobs(self, unrest: float, lesson: float) -> Array:
        layout, picture, evidence = self.layout, self.picture, self.evidence
        watched, planes, noise = self._watched.cells, self.background.planes, self.noise.levels
        evidence.vote(planes, noise, unrest, self.cells, watched, self._votes)
        self.shadows.discount(evidence, picture.luma, planes, lesson)
        if self._filter.is_hopeless(evidence, self.cells):
            self.covered.fill(0)
            return NO_BLOBS
        self._smoother.decide(evidence.votes, picture.luma, evidence.residual, noise, watched, self.cells)
        least_cells = self._settings.min_area * layout.inner[0] * layout.inner[1]
        blobs = self._filter.clean(
            self.cells, evidence, watched, picture.column, planes, self.restlessness.cells, least_cells
        )
        self._filter.add_guard(self.cells, self.covered)
        return blobs

    def _draw(self, blobs: Array, mask: Array, boxes: list[list[int]] | None) -> None:
        lasting, watched = self.tracks.lasting(blobs, self.restlessness.cells), self._watched.pixels
        if len(blobs):
            self._painter.paint(
                self.cells, self.picture, self.background, self.evidence, self.noise.levels, mask
            )
            if watched is not None:
                mask &= watched
        if boxes is not None:
            boxes += self._painter.boxes(lasting, self.background, mask)
        if self._settings.shadows:
            self._painter.add_shadows(self.evidence, self.background, mask)
            if watched is not None:
                mask &= watched

    def _learn(self, seconds: float, lesson: float, rate: float, warming: bool) -> None:
        picture, background, watched = self.picture, self.background, self._watched.cells
        hold, spacing = self._settings.hold_seconds, tuning.TIMING.window
        if rate > 0:
            hold = seconds / rate
            spacing = hold / self._settings.window_frames
        self.age += seconds
        self.since_review += seconds
        if lesson:
            self.since_learning = 0.0
            self.noise.learn(
                self.evidence, self.covered, lesson, everywhere=warming and not self.noise.is_known
            )
            self.stillness.update(picture.luma, self.noise.levels, self._filter.busy, lesson, hold)
            self.restlessness.update(self.evidence.votes, self.noise.levels[LUMA], lesson)
            if self.since_review >= tuning.TIMING.review:
                self.since_review = 0.0
                cells = self.stillness.to_absorb(
                    picture.column, background.planes, self._filter.busy, self.covered, watched, hold
                )
                if len(cells):
                    background.absorb(cells, picture)
        background.learn(picture, self.covered, self._watched, seconds, self.age, spacing)

    def _whole_frame(self) -> Array:
        """The frame as a window column, as the camera gave it."""
        self.picture.reload()
        return self.picture.column

    def _change_scene(self) -> None:
        """Begin from the best picture of the empty scene there is, so that whoever is in it is still seen."""
        background, scene = self.background, self.scene
        relit = np.empty(self.layout.length, np.uint8)
        background.without_objects(self.picture, np.ones_like(self.covered), relit)
        frame = self._whole_frame()
        known = scene.recall(frame, background.probes)
        if self.age >= tuning.TIMING.warm_up:
            self.scene_changes += 1
            scene.keep(background.newest(), self.noise.levels)
        if known is not None:
            self.restart(*known)
        elif (
            self.outlier_share < 1 - STILL_FITS
            and scene.likeness(relit, frame, background.probes) > STILL_FITS
        ):
            self.restart(relit)
        else:
            self.restart(frame)
        self.relearning = True
        self.false_starts += 1

    def _kept_scene_fits_better(self) -> bool:
        """Lights may come up over several frames, so that none of them looks sudden."""
        scene, probes, frame = self.scene, self.background.probes, self.picture.column
        if not scene.kept_count:
            return False
        present = scene.likeness(self.background.model.newest, frame, probes)
        return scene.recall(frame, probes, to_beat=present + BETTER_FIT) is not None

    def _follow_camera(self) -> None:
        """The camera has come to rest somewhere new: stop warping every frame."""
        aligner, frame = self.background.aligner, self._whole_frame()
        moved, aligner.shifted = aligner.distance > 1, False
        if moved:
            self.restart(frame)
            self.relearning = True
            self.scene_changes += 1
        else:  # it has only crept, so the old background still serves under what is held
            age = self.age
            self.background.without_objects(self.picture, self.covered, frame)
            self.restart(frame, self.noise.levels.copy())
            self.age = age
