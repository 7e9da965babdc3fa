"""The life of a scene: it warms up, is ready, is doubted, and gives way to the next by a `Transition`."""

from collections.abc import Callable
from typing import Literal

from ircur.stream.background.fit import Fit
from ircur.stream.background.kept_scenes import KeptScenes, Scene
from ircur.stream.background.model import Background
from ircur.stream.background.scene_change import POOR_FIT, SceneChange
from ircur.stream.camera.motion import MotionEstimator
from ircur.stream.foreground.noise import Noise
from ircur.stream.frames.arrays import CellMask
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.tracks import Tracker
from ircur.stream.segmentation import transitions
from ircur.stream.segmentation.transitions import Transition
from ircur.stream.state.limits import AMOUNT, FLAG
from ircur.stream.state.model_state import ModelState

State = Literal["warming_up", "ready", "relearning"]
WARM_UP_SECONDS = 0.8  # For so long, a new scene's noise is learned everywhere.
CONFIRMING_FRAMES = 2  # A doubt is acted on after so many frames ...
CONFIRMING_SECONDS = 0.07  # ... and so long. A flash or a damaged frame is over sooner.
JOLT_SECONDS = 0.4  # A camera that shakes gets so long, since it may be back in a moment.
MOST_FALSE_STARTS = 4  # After so many in a row the scene is just that dynamic, and is learned.
MOST_FALSE_STARTS_IF_PANNING = 40  # A camera that pans may be swinging round too fast to follow.
BETTER_FIT = 0.05  # A kept scene replaces a poor model if it fits this share more of the sample points.
STILL_FITS = 0.8  # The old model seeds a new scene if, relit, it explains this share of them.
UNCHANGED_SECONDS = 3.0  # A younger scene has already kept, or recalled, the one before a change.


class SceneMachine:
    """Every change of scene goes through here.

    Attributes:
        age: the seconds for which the scene has been learned.
        has_begun: whether there is a scene at all.
        has_changed: whether a transition is yet to be told.
    """

    def __init__(
        self,
        state: ModelState,
        *,
        frame: ReducedFrame,
        background: Background,
        noise: Noise,
        camera: MotionEstimator,
        evidence: SceneChange,
        may_pan: bool,
        tracker: Tracker,
        on_transition: Callable[[Transition], None],
    ) -> None:
        self._on_transition = on_transition
        self._model = state
        self._tracker = tracker
        self._frame = frame
        self._background = background
        self._noise = noise
        self._camera = camera
        self._evidence = evidence
        self._most_false_starts = MOST_FALSE_STARTS_IF_PANNING if may_pan else MOST_FALSE_STARTS
        self.kept = KeptScenes(state)
        self.age = 0.0
        self.has_begun = False
        self.has_changed = False
        self._follows_another = False
        self._doubted_frames = 0
        self._doubted_seconds = 0.0
        self._false_starts = 0
        state.values(
            "scene",
            self,
            age=AMOUNT,
            has_changed=FLAG,
            _follows_another=FLAG,
            _doubted_frames=AMOUNT,
            _doubted_seconds=AMOUNT,
            _false_starts=AMOUNT,
        )

    @property
    def state(self) -> State:
        if self.is_doubted:
            return "relearning"
        if not self.is_warming_up:
            return "ready"
        return "relearning" if self._follows_another else "warming_up"

    @property
    def is_warming_up(self) -> bool:
        return self.age < WARM_UP_SECONDS

    @property
    def is_doubted(self) -> bool:
        return self._doubted_frames > 0

    def scene(self) -> Scene:
        """Return copies of the empty scene, its noise and its other lights."""
        background = self._background
        return Scene(background.newest(), self._noise.levels.copy(), background.window.lights())

    def grow_older(self, seconds: float) -> None:
        self.age += seconds

    def learn_the_frame(self, transition: Transition, roi: RegionOfInterest) -> None:
        """Begin a scene from the frame in hand, as it is."""
        self.relearn(transition, Scene(self._frame.unsteadied()), roi)

    def relearn(self, transition: Transition, scene: Scene, roi: RegionOfInterest) -> None:
        """Give up the present scene, if there is one, and begin another."""
        if transition.is_a_change and not self.is_warming_up:
            self.kept.keep(self.scene())
        if self.has_begun:
            in_a_row = self._false_starts if self.is_warming_up else 0
            self._false_starts = in_a_row + transition.is_a_change
            self._follows_another = True
            self._camera.lose(self._background.planes)
        self._pass(transition)
        self._begin(scene, roi, age=0.0)

    def resume(self, scene: Scene, kept: list[Scene], roi: RegionOfInterest) -> None:
        """Begin a scene that is known already, so that it is ready at once."""
        self._pass(transitions.BEGUN)
        self._begin(scene, roi, age=WARM_UP_SECONDS)
        self.kept.scenes.extend(kept)
        # Scenes are kept beside a small checkpoint's own only if that one may be a cover.
        self._follows_another = bool(self.kept.scenes)

    def follow_another_model(self, transition: Transition) -> None:
        """An earlier model had a scene, of which nothing serves. The next frame begins ours."""
        self._pass(transition)
        self._follows_another = True
        self.has_begun = False
        self.age = 0.0
        self._trust()

    def carry_over(self, transition: Transition, scene: Scene, roi: RegionOfInterest) -> None:
        """Go on with the scene of another layout, whose other state has been taken over."""
        self._pass(transition)
        self._background.restart(scene.column, scene.lights, roi)
        self.has_begun = True

    def find_view(self) -> None:
        """The panorama knows the ground of the new view, so nothing needs to warm up."""
        self._pass(transitions.VIEW_FOUND)
        self.age = max(self.age, WARM_UP_SECONDS)
        self._trust()

    def come_to_rest(self, update_mask: CellMask, roi: RegionOfInterest) -> None:
        """The camera has stayed in a new place, so frames need no longer be warped."""
        camera = self._camera
        background = self._background
        has_left = camera.has_left_the_scene
        camera.rest()
        if has_left:
            self.learn_the_frame(transitions.CAMERA_MOVED, roi)
            return
        self._pass(transitions.CAME_TO_REST)
        column = self._frame.unsteadied()
        background.without_objects(self._frame, update_mask, column)
        background.restart(column, background.window.lights(), roi)

    def weigh(self, fit: Fit, seconds: float, roi: RegionOfInterest) -> bool:
        """Doubt a frame that looks like another scene, and relearn if that lasts.

        Returns whether the frame shows the present scene, and so gets a mask.
        """
        has_stopped_doubting = self.is_warming_up and self._false_starts >= self._most_false_starts
        if self._evidence.is_suspected(fit) and not has_stopped_doubting:
            self._doubted_frames += 1
            self._doubted_seconds += seconds
            needed_seconds = JOLT_SECONDS if self._camera.is_shaky else CONFIRMING_SECONDS
            if self._doubted_frames >= CONFIRMING_FRAMES and self._doubted_seconds >= needed_seconds:
                self._start_as_well_as_can_be(fit, roi)
            return False
        self._trust()
        self._evidence.follow(fit, seconds)
        if not (self.kept.scenes and self._evidence.is_poor(fit, is_young=self.is_warming_up)):
            return True
        # An earlier visitor may have been taken for a scene, which the next one then looks like.
        is_a_visitor = fit.outliers < POOR_FIT and self._tracker.has_a_visitor(least_share=POOR_FIT)
        return is_a_visitor or not self._recall(roi)

    def note_tampering(self, is_spoiled: bool, roi: RegionOfInterest) -> None:
        """While the camera is tampered with, its scene is kept, to serve again as soon as it is back."""
        if is_spoiled == self.kept.is_locked:
            return
        if self.age > UNCHANGED_SECONDS or not self._follows_another:
            if is_spoiled:
                self.kept.keep(self.scene())
            else:
                self._recall(roi)
        self.kept.is_locked = is_spoiled

    def turn_around(self) -> None:
        """Go on forwards after frames that came backwards. A young window soon replaces the future."""
        self.age = WARM_UP_SECONDS
        self.has_changed = False

    def _pass(self, transition: Transition) -> None:
        is_a_false_start = transition.is_a_change and self.is_warming_up
        if transition.is_told and not is_a_false_start:
            self.has_changed = True
        if transition.ends is not None:
            self._model.forget(transition.ends)
        self._on_transition(transition)

    def _begin(self, scene: Scene, roi: RegionOfInterest, age: float) -> None:
        self._background.restart(scene.column, scene.lights, roi)
        self._evidence.restart(brightness=float(scene.column[self._background.sample_points].mean()))
        self._noise.begin(scene.noise)
        self.has_begun = True
        self.age = age
        self._trust()

    def _trust(self) -> None:
        self._doubted_frames = 0
        self._doubted_seconds = 0.0

    def _recall(self, roi: RegionOfInterest) -> bool:
        """Go back to a kept scene, if one fits the frame better than the model does."""
        if not self.kept.scenes:
            return False
        frame = self._frame.column
        points = self._background.sample_points
        present = self.kept.likeness(self._background.window.newest, frame, points)
        known = self.kept.recall(frame, points, to_beat=present + BETTER_FIT)
        if known is not None:
            self.relearn(transitions.CHANGED, known, roi)
        return known is not None

    def _start_as_well_as_can_be(self, fit: Fit, roi: RegionOfInterest) -> None:
        """Relearn from the best picture of the empty scene, so that whoever is in it is seen."""
        points = self._background.sample_points
        relit = self._background.relit(self._frame)
        frame = self._frame.unsteadied()
        if known := self.kept.recall(frame, points):
            self.relearn(transitions.CHANGED, known, roi)
        elif fit.outliers < 1 - STILL_FITS and self.kept.likeness(relit, frame, points) > STILL_FITS:
            self.relearn(transitions.CHANGED, Scene(relit), roi)
            self._noise.trust_cells(roi.indices)
        else:
            self.relearn(transitions.CHANGED, Scene(frame), roi)
