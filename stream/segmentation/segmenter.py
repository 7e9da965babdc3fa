"""One frame's way from picture to mask, for frames of one size. Begin at `Segmenter.segment`."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.fit import Fit, fit_of
from ircur.stream.background.kept_scenes import Scene
from ircur.stream.background.light_change import LightChange
from ircur.stream.background.model import Background
from ircur.stream.background.panorama_source import PanoramaSource
from ircur.stream.background.scene_change import FULL
from ircur.stream.background.sources import BackgroundSource
from ircur.stream.background.window_source import WindowSource
from ircur.stream.camera.motion import MotionEstimator, Movement, Reference
from ircur.stream.camera.panning import Panning
from ircur.stream.camera.shake import steady
from ircur.stream.foreground.blobs import Foreground
from ircur.stream.foreground.labels import Verdict
from ircur.stream.foreground.noise import Noise
from ircur.stream.foreground.painting import Painter
from ircur.stream.frames.arrays import CellMask, Pixels
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.ignoring import Polygons, RegionOfInterest
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.noise_kinds import LUMA
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.life import Circumstances
from ircur.stream.objects.registry import Registry
from ircur.stream.objects.tracked import TrackedObject, objects_of
from ircur.stream.segmentation import transitions
from ircur.stream.segmentation.keeping import Keeper
from ircur.stream.segmentation.learning import Learner, Terms
from ircur.stream.segmentation.pace import Pace
from ircur.stream.segmentation.scales import scales_of, unit_of
from ircur.stream.segmentation.scene_machine import SceneMachine
from ircur.stream.segmentation.stages import USUAL_STAGES, Stages
from ircur.stream.segmentation.transitions import Transition
from ircur.stream.segmentation.vanishing import Vanishings
from ircur.stream.settings import Settings
from ircur.stream.state.limits import AMOUNT, FLAG
from ircur.stream.state.model_state import Lifetime, ModelState

OPENING_SECONDS = 0.25  # What is found within so long of a scene's beginning has been there from the start.


class Found(NamedTuple):
    """What `segment` fills in, for a caller who wants more than the mask."""

    boxes: list[list[int]]
    objects: list[TrackedObject]


class Knowledge(NamedTuple):
    """What is known of a camera for good. Another segmenter of the same layout can start from it."""

    scenes: list[Scene]  # The first is the one in view, and the others are kept.
    planes: dict[str, Array]  # These are the planes that are declared as lasting.


class Segmenter:
    """Runs the stages in order, and hands each what the others have found. Each stage owns its own state.

    Attributes:
        update_mask: the cells of the latest frame that the model must not learn from.
        outlier_share: of the sample points, in the latest frame that was fitted as a whole.
    """

    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        areas: Polygons | Pixels | None,
        stages: Stages = USUAL_STAGES,
        registry: Registry | None = None,
    ) -> None:
        """`areas` are those to ignore. The `registry` is that of an earlier segmenter of the same camera."""
        self.registry = registry or Registry(settings.stopped_seconds, settings.abandoned_seconds)
        self.registry.fit(layout)
        self.layout = layout
        self._settings = settings
        self._areas = areas
        self.roi = RegionOfInterest(areas, layout)
        self.state = state = ModelState(layout)
        self.update_mask = state.plane(
            "update_mask", np.uint8, lifetime=Lifetime.OBJECTS, pans=True, limits=FLAG
        )
        self.outlier_share = 0.0
        self._opening = 0.0  # For so many seconds more, the scene has only just begun.
        state.values("segmenter", self, _opening=AMOUNT)

        self.frame = ReducedFrame(layout)
        self._pace = Pace(state)
        self.tiles = stages.tiles(layout)
        self.background = Background(state, settings.rank, settings.window_frames, settings.seed)
        self.window_source = WindowSource(layout, self.background)
        self._panorama_source: PanoramaSource | None = None
        self.camera: MotionEstimator
        if settings.ptz:
            self.camera = Panning(state)
            self._panorama_source = PanoramaSource(layout, self.background, self.camera)
        else:
            self.camera = stages.shake(state)
        self.noise = Noise(state)
        self.classifier = stages.classifier(state, self.tiles.all_blocks)
        self._blob_finder = stages.blob_finder(layout)
        self._painter = Painter(layout)
        self.restless_map = stages.restless_map(state)
        self.tracker = stages.tracker(state, self.restless_map)
        self._light_change = LightChange(state)
        self.keeper = Keeper(
            state,
            self.registry,
            frame=self.frame,
            background=self.background,
            noise=self.noise,
            classifier=self.classifier,
            tracker=self.tracker,
        )
        self._vanishings = Vanishings(self.registry, self.frame, self.background, self.tracker)
        self._learner = Learner(
            frame=self.frame,
            update_mask=self.update_mask,
            tiles=self.tiles,
            background=self.background,
            noise=self.noise,
            classifier=self.classifier,
            tracker=self.tracker,
            restless_map=self.restless_map,
            absorber=stages.absorber(state),
            keeper=self.keeper,
            vanishings=self._vanishings,
            window_source=self.window_source,
        )
        self.scenes = SceneMachine(
            state,
            frame=self.frame,
            background=self.background,
            noise=self.noise,
            camera=self.camera,
            evidence=stages.scene_change(state),
            may_pan=settings.ptz,
            tracker=self.tracker,
            on_transition=self._carry_the_objects_through,
        )

    def configure(self, settings: Settings, areas: Polygons | Pixels | None) -> None:
        """Take settings that leave the model's shape as it is."""
        self._settings = settings
        self.background.draws.reseed(settings.seed)
        if areas is not self._areas:
            self._areas = areas
            self.roi = RegionOfInterest(areas, self.layout)
            if self.scenes.has_begun:
                self.background.draw_sample_points(self.roi)

    def segment(
        self,
        frame: Pixels | YuvFrame,
        tick: Tick,
        rate: float,
        mask: Pixels,
        found: Found | None = None,
        known: CellMask | None = None,
    ) -> None:
        """Draw the frame's foreground into an empty mask, and learn from the frame.

        Args:
            rate: OpenCV's learning rate. It is 0 to learn nothing, 1 to relearn, and negative for our own.
            known: cells that the caller knows to be foreground. Nothing is learned from them.
        """
        self._segment(frame, tick, rate, mask, found, known)
        if self._opening:
            self._opening = max(self._opening - tick.step, 0.0)

    def begin_with(self, picture: Pixels) -> None:
        """Begin the scene from a picture of it that is known to be empty, and has the frames' size."""
        self.frame.load(picture)
        transition = transitions.ASKED if self.scenes.has_begun else transitions.BEGUN
        self.scenes.learn_the_frame(transition, self.roi)
        self.noise.trust_cells(self.roi.indices)

    def knowledge(self) -> Knowledge:
        planes = {name: cells.copy() for name, cells, _ in self.state.lasting_planes()}
        return Knowledge([self.scenes.scene(), *self.scenes.kept.scenes], planes)

    def start_from(self, knowledge: Knowledge) -> None:
        """It is then ready. A lasting plane that the knowledge lacks stays as it is."""
        scene, *kept = knowledge.scenes
        self.scenes.resume(scene, kept, self.roi)
        for name, cells, _ in self.state.lasting_planes():
            cells[...] = knowledge.planes.get(name, cells)

    def turn_back(self) -> None:
        """The frames come backwards from now on. What comes back then is an object, and no ground."""
        self._learner.absorber.forget_the_ground()

    def turn_around(self, now: float) -> None:
        """Go on forwards, after the latest frames have come backwards."""
        self.scenes.turn_around()
        self.classifier.turn_around()
        self.tracker.turn_around(now)
        self.registry.clear()
        self.keeper.list_the_remembered()
        self._vanishings.forget()
        self._opening = OPENING_SECONDS

    def _segment(
        self,
        frame: Pixels | YuvFrame,
        tick: Tick,
        rate: float,
        mask: Pixels,
        found: Found | None,
        known: CellMask | None,
    ) -> None:
        scenes = self.scenes
        self.frame.load(frame)
        if not scenes.has_begun or rate >= 1:
            scenes.learn_the_frame(transitions.ASKED if scenes.has_begun else transitions.BEGUN, self.roi)
            return
        if not len(self.roi.indices):
            scenes.grow_older(tick.step)
            return

        self._wake_tiles()
        if self._is_idle(rate) and self._pace.rests(tick.step):
            self.registry.advance(tick.elapsed)
            return
        due = self._pace.advance(tick.step, is_hurried=scenes.is_warming_up)
        is_local = not (due.full_pass or self._is_unsettled) and self.tiles.is_local(
            self.background.shown.share
        )

        movement = self._follow_the_camera(due.seconds, is_local)
        if movement.is_lost:
            scenes.learn_the_frame(transitions.CHANGED, self.roi)
            return
        is_local = is_local and movement.pan is None

        self._predict(is_local, tick.elapsed)
        fit = Fit()
        if not is_local:
            fit = fit_of(self.frame, self.background, self.noise.levels, self.update_mask, self.roi)
            self.outlier_share = fit.outliers
            if rate != 0 and not scenes.weigh(fit, tick.step, self.roi):
                return

        verdict = self._classify(fit, tick.step)
        foreground = self._find_blobs(verdict, due.seconds)
        self._set_update_mask(foreground.update_mask, known)
        # A mask of the whole view says nothing, unless the model is frozen and cannot be wrong.
        if rate == 0 or not self._fills_the_view(foreground):
            since_the_last_look = tick if due.seconds == tick.step else tick._replace(step=due.seconds)
            self._report(verdict, foreground, since_the_last_look, mask, found)
        if rate != 0:
            asked_memory = tick.step / rate if rate > 0 else None
            scenes.grow_older(due.seconds)
            is_light_changing = self._light_change.is_going_on(tick.elapsed)
            terms = Terms(
                self._settings, self.roi, known, asked_memory, scenes.age, is_light_changing, tick.elapsed
            )
            self._learner.learn(foreground, terms, due, self._source)
            if self.camera.has_come_to_rest(due.seconds):
                scenes.come_to_rest(self.update_mask, self.roi)
        elif due.learning:
            self._learner.look_after_objects(foreground, tick.elapsed)

    @property
    def _is_unsettled(self) -> bool:
        return self.scenes.is_doubted or self.camera.is_moving

    @property
    def _source(self) -> BackgroundSource:
        if self._panorama_source is not None and self.camera.is_moving:
            return self._panorama_source
        return self.window_source

    def _is_idle(self, rate: float) -> bool:
        is_awake = len(self.tiles.blocks) or self.classifier.is_awake or self.tracker.is_following
        return not (is_awake or rate > 0 or self.scenes.is_warming_up or self._is_unsettled)

    def _wake_tiles(self) -> None:
        self.tiles.find(
            frame=self.frame.column,
            background=self.background.planes,
            noise=self.noise.levels,
            held=self.update_mask,
            roi=self.roi.cells,
            unit=unit_of(self._settings, self.background.contrast),
        )

    def _follow_the_camera(self, seconds: float, is_local: bool) -> Movement:
        """Make the frame and the model lie on each other, by warping the one or the other."""
        background = self.background
        reference = Reference(
            planes=background.planes,
            luma=background.luma,
            landmarks=background.landmarks,
            roi=self.roi.cells,
            update_mask=self.update_mask,
            is_doubted=self.scenes.is_doubted,
        )
        movement = self.camera.estimate(self.frame, reference, seconds, is_local)
        if movement.shift is not None:
            steady(self.frame, movement.shift, background.planes)
        if movement.has_jumped:
            self.scenes.find_view()
        if movement.pan is not None and self._panorama_source is not None:
            seen = self._panorama_source.show(self.frame, self.roi)
            self.state.carry_along(movement.pan)
            self.registry.lose_the_view()
            self._vanishings.forget()
            self.noise.allow_for_a_pan(movement.pan, background.luma, seen)
        return movement

    def _predict(self, is_local: bool, now: float) -> None:
        """Make the background in this frame's light. A local change in steady light needs only its tiles."""
        background = self.background
        is_relit = background.fit_light(self.frame, self.update_mask)
        if is_local and not is_relit:
            background.predict(self.frame, self.tiles.blocks)
            return
        background.fit_colour(self.frame, self.update_mask)
        before = background.brightness() if is_relit else 0.0
        background.predict(self.frame, self.tiles.all_blocks)
        # A scene's first fit only makes up for the light in which it was learned.
        if is_relit and not self._opening:
            self._light_change.note(before, background.brightness(), now)
        self._wake_tiles()

    def _classify(self, fit: Fit, seconds: float) -> Verdict:
        return self.classifier.classify(
            frame=self.frame.column,
            background=self.background.planes,
            noise=self.noise,
            roi=self.roi.cells,
            blocks=self.tiles.blocks,
            scales=scales_of(self._settings, self.background.contrast, self.noise.samples, fit.noise_factor),
            seconds=seconds,
        )

    def _find_blobs(self, verdict: Verdict, seconds: float) -> Foreground:
        if not self.classifier.is_awake:
            return self._blob_finder.nothing
        return self._blob_finder.find(
            verdict,
            frame=self.frame.column,
            background=self.background.planes,
            noise=self.noise.levels[LUMA],
            roi=self.roi.cells,
            last_update_mask=self.update_mask,
            expected=self.tracker.expected(seconds),
            min_area=self._settings.min_area,
        )

    def _fills_the_view(self, foreground: Foreground) -> bool:
        shown = self.background.shown
        # The blobs lie in the tiles that are awake, so most frames need no count.
        return not self.tiles.is_local(shown.share) and shown.share_under(foreground.cells) > FULL

    def _set_update_mask(self, cells: CellMask, known: CellMask | None) -> None:
        self.update_mask[:] = cells if known is None else cells | known

    def _report(
        self, verdict: Verdict, foreground: Foreground, tick: Tick, mask: Pixels, found: Found | None
    ) -> None:
        """Follow the blobs, and paint them."""
        shift = self.frame.shift
        circumstances = Circumstances(
            self.keeper.remembered, bool(self._opening), self._light_change.is_going_on(tick.elapsed)
        )
        boxed, changed, cells = self.tracker.update(
            foreground, self.frame.column, self.background.luma, tick, circumstances
        )
        self.restless_map.pass_time(tick.step, self.noise.levels[LUMA])
        if len(changed):
            self.keeper.hear(changed)
        self.registry.advance(tick.elapsed)
        if len(foreground.blobs):
            self._painter.paint(
                mask,
                cells=cells,
                belief=verdict.belief,
                frame=self.frame,
                background=self.background,
                noise=self.noise.levels[LUMA],
            )
        if self._settings.shadows:
            self._painter.add_shadows(mask, verdict, shift)
        if self.roi.pixels is not None:
            mask &= self.roi.pixels
        if found is not None and len(boxed):
            found.boxes.extend(self._painter.boxes(mask, boxed, shift))
            offset = (0.0, 0.0) if shift is None else shift.offset
            found.objects.extend(
                objects_of(self.tracker.tracks, self.registry, mask, self.layout, offset, tick.elapsed)
            )

    def _carry_the_objects_through(self, transition: Transition) -> None:
        if transition.ends is None:
            return
        self._opening = OPENING_SECONDS
        self._vanishings.forget()
        if transition.loses_the_view:
            self.registry.lose_the_view()
        if transition.accepts_the_view:
            self.registry.release_the_abandoned()
        if transition.loses_the_tracks:
            self.tracker.lose_all()
            self.registry.lose_the_tracks()
        if transition is not transitions.BEGUN:
            self.keeper.doubt()
        self.keeper.list_the_remembered()
