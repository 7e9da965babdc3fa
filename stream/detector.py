"""One frame's way from picture to mask, for frames of one size. Begin at `Detector.detect`."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.kept_scenes import GREY_SPREAD, KeptScenes, Scene, colour_spread
from ircur.stream.background.model import SPACING, Background
from ircur.stream.background.scene_change import FULL, Fit, SceneChange, fit_of
from ircur.stream.background.tiles import Tiles
from ircur.stream.camera.flow import UNMOVED, carry_along
from ircur.stream.camera.panning import Panning
from ircur.stream.camera.shake import CREEP_CELLS
from ircur.stream.foreground.blobs import BlobFinder, Foreground
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.foreground.features import NOTHING, Scales, Verdict
from ircur.stream.foreground.network import trained_weights
from ircur.stream.foreground.noise import Noise
from ircur.stream.foreground.painting import Painter
from ircur.stream.frames.arrays import CellMask, Column, FloatPlane, Pixels, Plane
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.ignoring import Polygons, RegionOfInterest
from ircur.stream.frames.layout import USUAL_MIN_AREA, Layout
from ircur.stream.frames.noise_kinds import LUMA
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.life_cycle import WARM_UP_SECONDS, LifeCycle
from ircur.stream.objects.tracks import TrackedObject, Tracker
from ircur.stream.pace import CALM_SPACING, IDLE_SECONDS, Due, Pace
from ircur.stream.rules import ALL_RULES, Rules
from ircur.stream.settings import Settings
from ircur.stream.updating import SETTLED_SECONDS, mend

FULL_CONTRAST, LEAST_UNIT = 100.0, 0.5  # in a flatter scene, dark or hazy, a grey level counts for more
# Shares of the sample points: a new model's outliers, and a kept scene's gain.
POOR_FIT, BETTER_FIT = 0.2, 0.05
EAGERNESS, CAUTION = 5.0, 6.0  # logits: over the range of `sensitivity`; and before any noise is learned
FOR_SPECKS = 1.0  # and under the usual `min_area`
UNSURE_SAMPLES = 15  # of the noise, after which it counts half again
RELIT_NOISE = 0.25  # of an infrared picture's grain, that a new light leaves; if it is more, it grows back
SHAKY = 0.2  # share of the recent frames that were shifted
STILL_FITS = 0.8  # share of them on which the old model must explain a new scene to be its seed


class Found(NamedTuple):
    """What `detect` fills in, for a caller who wants more than the mask."""

    boxes: list[list[int]]
    objects: list[TrackedObject]


class Knowledge(NamedTuple):
    """What is known of a camera for good. Another detector of the same layout can start from it."""

    scenes: list[Scene]  # the one in view, and then those that are kept
    places: FloatPlane  # how many false tracks each cell has had


class Detector:
    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        areas: Polygons | Pixels | None,
        rules: Rules = ALL_RULES,
        weights: Array | None = None,
    ) -> None:
        """Only training gives `weights`."""
        self.layout, self._rules = layout, rules
        self.life, self.pace = LifeCycle(settings.ptz), Pace()
        self.panning = Panning(layout) if settings.ptz else None
        self.reduced, self.tiles = ReducedFrame(layout), Tiles(layout)
        self.background = Background(layout, settings.rank, settings.window_frames, settings.seed)
        self.scene_change, self.kept_scenes = SceneChange(), KeptScenes(layout)
        self.noise = Noise(layout)
        weights = trained_weights() if weights is None else weights
        self.classifier = Classifier(layout, weights, len(self.tiles.all_blocks), rules.voting, rules.glaring)
        self._blobs, self._painter = BlobFinder(layout, rules.sure_cores), Painter(layout)
        self.tracker = Tracker(layout, rules.proving)
        self.update_mask = layout.plane(np.uint8)  # of the latest frame
        self.outlier_share, self.scene_changed = 0.0, False
        self._areas, self.roi = areas, RegionOfInterest(areas, layout)
        self.configure(settings, areas)

    def configure(self, settings: Settings, areas: Polygons | Pixels | None) -> None:
        self._settings = settings
        self.background.reseed(settings.seed)
        if areas is not self._areas:
            self._areas, self.roi = areas, RegionOfInterest(areas, self.layout)
            if self.life.started:
                self.background.draw_sample_points(self.roi)

    def detect(
        self,
        frame: Pixels | YuvFrame,
        seconds: float,
        rate: float,
        mask: Pixels,
        found: Found | None = None,
        known: CellMask | None = None,
    ) -> None:
        """Draw the frame's foreground into an empty mask, and learn from it at OpenCV's learning `rate`.

        Nothing is learned from the cells that are `known` to be foreground.
        """
        reduced, background, life = self.reduced, self.background, self.life
        reduced.load(frame)
        if not life.started or rate >= 1:
            self._relearn(Scene(reduced.unsteadied()), is_a_change=False)
            return
        if not len(self.roi.indices):
            life.age += seconds
            return

        self._wake_tiles()
        if self._is_idle(rate) and self.pace.may_rest(seconds):
            self.pace.rest(seconds)
            return
        due = self.pace.advance(seconds, is_hurried=life.is_warming_up)
        if self.panning and not self._follow_pan(self.panning, due.seconds):
            return
        is_local = self.tiles.is_local(background.shown.share) and not (due.full_pass or self._is_unsettled)

        self._predict(is_local)
        fit = Fit() if is_local else self._fit()
        if not is_local:
            self.outlier_share = fit.outliers
            if rate != 0 and self._rules.scene_changes and self._weigh_the_scene(fit, seconds):
                return

        unsure = 1 + UNSURE_SAMPLES / (self.noise.samples + UNSURE_SAMPLES)  # young noise is measured too low
        scales = Scales(self._unit, self._leniency**0.5 * fit.noise_factor * unsure, self._eagerness)
        given = reduced.column, background.planes, self.noise, self.roi.cells, self.tiles.blocks
        verdict = self.classifier.classify(*given, scales, seconds)
        expected = self.tracker.expected(due.seconds) if self._rules.expectation else self.roi.cells * 0
        planes, masks = (*given[:2], self.noise.levels[LUMA]), (self.roi.cells, self.update_mask, expected)
        foreground = self._blobs.find(verdict, planes, masks, self._settings.min_area)
        self.update_mask = foreground.update_mask if known is None else foreground.update_mask | known

        if rate == 0 or background.shown.share_under(foreground.cells) <= FULL:
            boxed = self.tracker.update(foreground, reduced.column, due.seconds)
            self._paint(verdict, foreground, mask)
            if found is not None and len(boxed):
                found.boxes.extend(self._painter.boxes(boxed, background.aligner, mask))
                found.objects.extend(self.tracker.objects(background.aligner.offset))
        if rate != 0:
            self._update_model(verdict, foreground, known, due, seconds / rate if rate > 0 else None)

    def judge(self, picture: Pixels, scene: Scene, looks: int) -> tuple[Pixels, Plane]:
        """The mask of a lone picture of a scene, and its cells' labels."""
        self.restart(scene, WARM_UP_SECONDS)
        for _ in range(looks):
            self.detect(picture, 0.1, 0, mask := np.zeros(self.layout.frame, np.uint8))
        return mask, self.classifier.memory.labels

    def restart(self, scene: Scene, age: float = 0.0) -> None:
        """Start the model cold from one picture."""
        self.background.restart(scene.column, scene.lights, self.roi)
        self.scene_change.restart(float(scene.column[self.background.sample_points].mean()))
        self.noise.restart(scene.noise)
        self._forget_objects()
        self.life.begin(age)

    def scene(self) -> Scene:
        """Copies of the empty scene, its noise and its other lights."""
        return Scene(self.background.newest(), self.noise.levels.copy(), self.background.window.lights())

    def knowledge(self) -> Knowledge:
        return Knowledge([self.scene(), *self.kept_scenes.scenes], self.tracker.places.copy())

    def start_from(self, knowledge: Knowledge) -> None:
        """It is then ready."""
        self.restart(knowledge.scenes[0], WARM_UP_SECONDS)
        self.kept_scenes.scenes.extend(knowledge.scenes[1:])
        self.life.relearning = bool(self.kept_scenes.scenes)  # the scene in view may be a cover
        self.tracker.places[:] = knowledge.places

    def turn_around(self) -> None:
        """Go on forwards, after the latest frames have come backwards."""
        self.life.age = WARM_UP_SECONDS  # a young window takes in the present quickly, in place of the future
        self.classifier.memory.still.fill(0)
        self.tracker.turn_around()
        self.scene_changed = False

    @property
    def _leniency(self) -> float:
        """From 2 at a sensitivity of 0, to a half at 1."""
        return float(2 ** (1 - 2 * self._settings.sensitivity))

    @property
    def _eagerness(self) -> float:
        """Until the noise is known, leaves and water look like objects."""
        wanted = EAGERNESS * (self._settings.sensitivity - 0.5) - CAUTION / (self.noise.samples + 1)
        return float(wanted + FOR_SPECKS * (self._settings.min_area < USUAL_MIN_AREA))

    @property
    def _unit(self) -> float:
        return self._leniency * min(max(self.background.contrast / FULL_CONTRAST, LEAST_UNIT), 1.0)

    @property
    def _is_unsettled(self) -> bool:
        return bool(self.life.doubt_frames or self.background.aligner.shifted or self.background.is_passing)

    def _wake_tiles(self) -> None:
        if self._rules.tile_gating:
            pictures = self.reduced.column, self.background.planes
            self.tiles.find(*pictures, self.noise.levels, self.update_mask, self.roi.cells, self._unit)

    def _forget_objects(self) -> None:
        self.classifier.restart()
        self.update_mask.fill(0)
        self.tracker.restart()

    def _is_idle(self, rate: float) -> bool:
        is_awake = len(self.tiles.blocks) or len(self.classifier.blocks) or self.tracker.is_following
        return not (is_awake or rate > 0 or self.life.is_warming_up or self._is_unsettled)

    def _follow_pan(self, panning: Panning, seconds: float) -> bool:
        """While the camera moves, move all that is known of each cell with it. Returns whether to go on."""
        reduced, background, roi, frame = self.reduced, self.background, self.roi, self.reduced.planes.ravel()
        motion = panning.follow(reduced.planes[0], background.planes, self.update_mask, roi.cells, seconds)
        is_lost = motion is None and (panning.is_adrift or self.life.doubt_frames > 0)
        if panning.find_itself(frame, background.planes, is_lost, seconds):
            self._forget_objects()
            self.life.begin(max(self.life.age, WARM_UP_SECONDS))
            motion = UNMOVED
        elif panning.is_adrift:
            self._relearn(Scene(reduced.unsteadied()))
            return False
        if motion is not None:
            planes, seen = panning.predict(frame)
            background.show(planes, roi)
            self.noise.carry_along(motion, background.luma, seen)
            for plane in (*self.classifier.memory, self.update_mask):
                carry_along(plane, self.layout.grid, motion)
            self.classifier.blocks = self.tiles.all_blocks
            self.tracker.carry_along(motion)
        return True

    def _predict(self, is_local: bool) -> None:
        """The background in this frame's light. A local change in steady light needs it only in its tiles."""
        reduced, background = self.reduced, self.background
        if self._rules.shake and not (is_local or self.panning):
            background.steady(reduced, self.update_mask)
        if background.fit_light(reduced, self.update_mask) or not is_local:
            background.fit_colour(reduced, self.update_mask)
            background.predict(reduced, self.tiles.all_blocks)
            self._wake_tiles()
        else:
            background.predict(reduced, self.tiles.blocks)

    def _fit(self) -> Fit:
        """The sample points lie only in the picture, so they miss a light that comes on in the dark."""
        background = self.background
        fit = fit_of(self.reduced.column, background, self.noise.levels, self.update_mask)
        lit = background.shown.newly_lit(self.reduced.luma, background.luma, self.update_mask, self.roi)
        return fit._replace(outliers=lit) if lit > fit.outliers else fit

    def _weigh_the_scene(self, fit: Fit, seconds: float) -> bool:
        """Doubt a frame that looks like another scene, and relearn if that lasts. Returns whether it does."""
        life = self.life
        if self.scene_change.is_suspected(fit) and not life.has_stopped_doubting:
            if life.doubt(seconds, self.background.aligner.shakiness > SHAKY):
                self._relearn(self._best_start())
            return True
        life.trust()
        self.scene_change.follow(fit, seconds)
        # Lights may come up over several frames, so that none of them looks sudden.
        is_poor = max(fit.outliers, fit.masked) > POOR_FIT * (1 if life.is_warming_up else 2)
        return is_poor and self.recall_a_scene()

    def recall_a_scene(self) -> bool:
        """If a kept one fits the frame better than the model does."""
        kept, frame, points = self.kept_scenes, self.reduced.column, self.background.sample_points
        present = kept.likeness(self.background.window.newest, frame, points) if kept.scenes else 1
        if known := kept.recall(frame, points, to_beat=present + BETTER_FIT):
            self._relearn(known)
        return known is not None

    def _best_start(self) -> Scene:
        """The best picture of the empty scene that there is, so that whoever is in it is still seen."""
        kept, points = self.kept_scenes, self.background.sample_points
        relit, frame = self.background.relit(self.reduced), self.reduced.unsteadied()
        if known := kept.recall(frame, points):
            return known
        still_fits = self.outlier_share < 1 - STILL_FITS and kept.likeness(relit, frame, points) > STILL_FITS
        return Scene(relit if still_fits else frame)

    def _relearn(self, scene: Scene, is_a_change: bool = True) -> None:
        if is_a_change and not self.life.is_warming_up:
            self.scene_changed = True
            self.kept_scenes.keep(self.scene())
        if self.life.started:
            self.life.relearn(false_start=is_a_change)
            if self.panning:
                self.panning.lose(self.background.planes)
        self.restart(scene)

    def _paint(self, verdict: Verdict, foreground: Foreground, mask: Pixels) -> None:
        if len(foreground.blobs):
            given = self.reduced, self.background, self.noise.levels[LUMA]
            self._painter.paint(foreground.cells, verdict.belief, *given, mask)
        if self._settings.shadows:
            self._painter.add_shadows(verdict, self.background.aligner, mask)
        if self.roi.pixels is not None:
            mask &= self.roi.pixels

    def _update_model(
        self, verdict: Verdict, foreground: Foreground, known: CellMask | None, due: Due, memory: float | None
    ) -> None:
        """The one place where the model learns. `memory` is the seconds that a learning rate asks for."""
        reduced, background, noise, tiles = self.reduced, self.background, self.noise, self.tiles
        self.life.age += due.seconds
        cells = self.roi.indices[:0]
        if due.learning:
            hold, spacing = self._settings.hold_seconds, SPACING
            if memory is not None:
                hold, spacing = memory, memory / self._settings.window_frames
            elif due.seconds >= IDLE_SECONDS and not len(tiles.blocks):
                spacing = CALM_SPACING
            claims = self.tracker.claims(SETTLED_SECONDS / 2 if self._rules.unproven else np.inf)
            hidden = self.update_mask | claims.proven
            blocks = tiles.all_blocks if due.full_pass else tiles.blocks
            noise.learn(reduced.column, background.planes, hidden, verdict.still, blocks, due.learning)
            if len(tiles.blocks) and self._rules.mending:
                free = self.roi.cells if known is None else self.roi.cells & (known ^ 1)
                found, rank = (verdict, foreground, claims, noise.seen), background.window.rank
                cells, masked = mend(background, reduced, *found, self.roi, float(hold), free)
                if background.window.rank > rank:
                    is_grey = colour_spread(reduced.chroma, background.sample_points) < 2 * GREY_SPREAD
                    noise.levels *= RELIT_NOISE if is_grey else 1
                self.update_mask = masked if known is None else masked | known
                for plane in (noise.seen, *verdict):  # whatever was believed of them is over
                    plane[cells] = 0
            if not background.is_passing:
                background.learn(reduced, hidden, self.roi, due.learning, self.life.age, spacing)
        if self.panning and background.is_passing:
            self.panning.learn(self.update_mask | (verdict.labels != NOTHING), cells, due.seconds)
            if self.panning.has_come_to_rest:
                self._rest_on(reduced.unsteadied())
        elif background.aligner.has_settled(due.seconds):
            self._follow_camera()

    def _follow_camera(self) -> None:
        """The camera has come to rest somewhere new: stop warping every frame."""
        aligner, frame = self.background.aligner, self.reduced.unsteadied()
        moved, aligner.shifted = aligner.distance > CREEP_CELLS, False
        if moved:
            self.scene_changed = True
            self._relearn(Scene(frame), is_a_change=False)
        else:  # it has only crept, so the old background still serves under what is held
            self._rest_on(frame)

    def _rest_on(self, frame: Column) -> None:
        """Begin the window anew from a frame, with the background so far under what is held."""
        background = self.background
        if self.panning:
            background.texture.flatten(background.luma)
            self.panning.is_moving = False
        background.without_objects(self.reduced, self.update_mask, frame)
        background.restart(frame, background.window.lights(), self.roi)
