"""What the rest of the model asks about the camera's own motion. `Shake` and `Panning` both answer it."""

from typing import NamedTuple, Protocol

from ircur.stream.camera.landmarks import Landmarks
from ircur.stream.frames.arrays import CellMask, Plane, Planes, Warp
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.frames.shift import Shift


class Reference(NamedTuple):
    """What a frame is registered against."""

    planes: Planes  # The background of the frame before.
    luma: Plane  # The first of those planes.
    landmarks: Landmarks
    roi: CellMask
    update_mask: CellMask  # Objects were there, so those cells say nothing about the camera.
    is_doubted: bool  # Whether the frame before looked like another scene.


class Movement(NamedTuple):
    """How the camera has moved. The estimator only measures it, and others apply it."""

    shift: Shift | None = None  # The frame is to be warped back onto the model.
    pan: Warp | None = None  # The model is to be warped along with the scene.
    has_jumped: bool = False  # The camera shows another view, which it remembers.
    is_lost: bool = False  # It shows a view that cannot be placed.


NO_MOVEMENT = Movement()


class MotionEstimator(Protocol):
    @property
    def is_moving(self) -> bool:
        """Whether the latest frame lay elsewhere than the window's frames do."""

    @property
    def is_shaky(self) -> bool:
        """Whether the camera has been shaking lately, so that a jolt may soon be over."""

    @property
    def has_left_the_scene(self) -> bool:
        """Whether the camera lies so far from the background that this no longer serves."""

    def estimate(self, frame: ReducedFrame, reference: Reference, seconds: float, is_local: bool) -> Movement:
        """`is_local` says that less than half of the view has changed, and that no full pass is due."""

    def has_come_to_rest(self, seconds: float) -> bool:
        """Whether the camera has now stayed in a new place for long. It is asked after each frame."""

    def rest(self) -> None:
        """The window has begun anew where the camera is."""

    def lose(self, background: Planes) -> None:
        """This background is about to be relearned, so the next view has no known place."""
