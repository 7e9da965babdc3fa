"""The ways in which one scene gives way to the next, and what survives each."""

from dataclasses import dataclass

from ircur.stream.state.model_state import Lifetime


@dataclass(frozen=True)
class Transition:
    """One way from a scene to the next.

    Attributes:
        ends: all state with this lifetime or a shorter one is forgotten. With None, all survives.
        is_told: whether users hear of it as a change of scene.
        is_a_change: whether the frames have shown that the old scene is over. That one is then kept, in case
            it comes back. If it never got ready, it was a false start, which is neither kept nor told.
        loses_the_tracks: whether they end. The registry still remembers the objects that rest.
        loses_the_view: whether those are forgotten too, since the camera looks elsewhere.
        accepts_the_view: whether the user has said that all in it belongs there, even what is abandoned.
    """

    ends: Lifetime | None
    is_told: bool = False
    is_a_change: bool = False
    loses_the_tracks: bool = False
    loses_the_view: bool = False
    accepts_the_view: bool = False


# The first frame, a checkpoint or a still gives the scene.
BEGUN = Transition(ends=Lifetime.SCENE, loses_the_tracks=True)
# The caller has given a learning rate of 1.
ASKED = Transition(ends=Lifetime.SCENE, loses_the_tracks=True, accepts_the_view=True)
# The frames show another scene: a new one, a kept one, or a view that a panning camera cannot place.
CHANGED = Transition(ends=Lifetime.SCENE, is_told=True, is_a_change=True)
# A fixed camera has been knocked, and has stayed there.
CAMERA_MOVED = Transition(ends=Lifetime.SCENE, is_told=True, loses_the_tracks=True, loses_the_view=True)
# A panning camera has jumped to a view that it remembers.
VIEW_FOUND = Transition(ends=Lifetime.OBJECTS, loses_the_tracks=True, loses_the_view=True)
# The camera has crept or panned, and rests again. The window begins anew under the objects.
CAME_TO_REST = Transition(ends=None)
# The frames have another size, and show the same view.
RESIZED = Transition(ends=None, is_told=True)
# The frames are the same, but the settings ask for another grid.
REGRIDDED = Transition(ends=None)
# The frames have another shape, so they show another view.
RESHAPED = Transition(ends=Lifetime.LASTING, is_told=True, loses_the_tracks=True, loses_the_view=True)
# A setting has changed the model's own shape.
RECONFIGURED = Transition(ends=Lifetime.LASTING, loses_the_tracks=True)
