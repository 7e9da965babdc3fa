"""What a stage declares is forgotten, moved, resized and saved without any other file naming it."""

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Engine
from ircur.stream.frames.layout import Layout
from ircur.stream.objects.tracks import Tracker
from ircur.stream.segmentation.stages import Stages
from ircur.stream.state.limits import AMOUNT
from ircur.stream.state.model_state import Lifetime, ModelState
from support import nuisances
from support.scenes import SCENE_CHANGES, block, crossing, footage

SMALL = Layout.of(120, 160, 1920)
LARGE = Layout.of(240, 320, 1920)


class Owner:
    def __init__(self, layout):
        self.state = state = ModelState(layout)
        self.planes = {
            lifetime: state.plane(lifetime.name, np.float32, lifetime=lifetime, pans=True, fill=2)
            for lifetime in Lifetime
        }
        self.fixed = state.plane("fixed", np.uint8, lifetime=Lifetime.CAMERA, pans=False)
        self.seconds = 0.0
        self.place = 0
        state.values("owner", self, seconds=AMOUNT)
        state.sized_values("owner", self, place=AMOUNT)

    def mark(self):
        for plane in (*self.planes.values(), self.fixed):
            self.state.layout.inside(plane)[10:20, 30:40] = 9
        self.seconds = 1.5
        self.place = 7
        return self


def box_of(plane, layout):
    return cv2.boundingRect((layout.inside(plane) == 9).view(np.uint8))


@pytest.mark.parametrize("ended", Lifetime)
def test_a_plane_goes_back_to_its_fill_when_its_lifetime_ends(ended):
    owner = Owner(SMALL).mark()
    owner.state.forget(ended)
    forgotten = {lifetime for lifetime, plane in owner.planes.items() if (plane == 2).all()}
    assert forgotten == {lifetime for lifetime in Lifetime if lifetime <= ended}


def test_a_plane_that_pans_moves_with_the_scene_and_new_cells_get_its_fill():
    owner = Owner(SMALL).mark()
    owner.state.carry_along(np.array([[1.0, 0, 12], [0, 1, -4], [0, 0, 1]]))
    moved = owner.planes[Lifetime.SCENE]
    assert (box_of(moved, SMALL), set(moved.tolist())) == ((42, 6, 10, 10), {2, 9})
    assert box_of(owner.fixed, SMALL) == (30, 10, 10, 10)


def test_planes_and_values_outlast_a_resize():
    new = Owner(LARGE)
    new.state.take_over(Owner(SMALL).mark().state)
    assert {box_of(plane, LARGE) for plane in (*new.planes.values(), new.fixed)} == {(60, 20, 20, 20)}
    assert (new.seconds, new.place) == (1.5, 0)


@pytest.mark.parametrize("whole", [True, False])
def test_a_new_stages_lasting_plane_outlasts_a_checkpoint(tmp_path, monkeypatch, whole):
    class TrackerWithAPlane(Tracker):
        def __init__(self, state, restless_map):
            super().__init__(state, restless_map)
            self.visits = state.plane("visits", np.float32, lifetime=Lifetime.LASTING, pans=True)

    monkeypatch.setattr(Engine.__init__, "__defaults__", (Stages(tracker=TrackerWithAPlane),))
    engine = Engine(ircur.Settings())
    engine.process(next(footage(1))[1], 0)
    layout = engine.segmenter.layout
    layout.inside(engine.segmenter.tracker.visits)[10:20, 30:40] = 9
    archive.write(tmp_path / "model", *engine.contents(whole))
    assert box_of(Engine.load(tmp_path / "model").segmenter.tracker.visits, layout) == (30, 10, 10, 10)


def resized(picture, scale):
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


@pytest.mark.parametrize("scale", [0.75, 1.5])
def test_a_resize_loses_no_state(scale):
    """By then the camera has a kept scene, a parked thing, a restless place and a walker."""

    def night(picture, t):
        return SCENE_CHANGES["infrared"](picture) if 1.5 < t < 3 else picture

    parked = block(lambda t: (min(50 * t - 230, 100), 100) if t > 4 else None)
    actors = parked, nuisances.screen(np.random.default_rng(0)), crossing(18)
    engine = Engine(ircur.Settings(hold_seconds=3))
    *frames, (t, last, _) = footage(20, *actors, disturb=night, fps=10)
    for seconds, frame, _ in frames:
        ids = {each.id for each in engine.process(frame, seconds).objects}
    before = {name: array.copy() for name, array in engine.contents(whole=True)[1].items()}
    result = engine.process(resized(last, scale), t)
    after = engine.contents(whole=True)[1]

    assert (result.state, {each.id for each in result.objects}) == ("ready", ids)
    assert ids
    for name in (
        "places",
        "working.seen",
        "working.covered",
        "scene1.cells",
        "scene1.noise",
        "working.noise",
    ):
        assert before[name].any(), name
        assert after[name].mean(dtype=float) == pytest.approx(before[name].mean(dtype=float), rel=0.3), name
    for name in ("working.noise.samples", "working.tracker.false_counts", "working.scene.age"):
        assert after[name] == pytest.approx(before[name], rel=0.05, abs=0.01), name
