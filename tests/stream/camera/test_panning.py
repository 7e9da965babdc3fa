"""With `ptz`, a camera may pan, zoom and jump."""

import numpy as np
import pytest

import ircur
from ircur.stream.camera import panorama
from ircur.stream.camera.flow import UNMOVED, furthest_way, refined
from ircur.stream.engine import Engine
from ircur.stream.events.options import EventOptions
from support.events import Watcher
from support.scenes import SCENE_CHANGES, block, crossing, footage, shifted, street, watch
from support.views import panned, sweep, wide_street, zoom

FLAWS = "blur", "exposure", "distortion", "clock", "border"
EACH_FLAW = pytest.mark.parametrize(
    "flaws", [(), *((flaw,) for flaw in FLAWS), FLAWS], ids=["none", *FLAWS, "all"]
)


def walker(start=1.2, x=660, speed=25):
    return block(lambda t: (x + speed * (t - start), 290) if t >= start else None, size=(26, 56))


@EACH_FLAW
@pytest.mark.parametrize("path", [sweep, zoom])
def test_an_empty_scene_with_parked_things_gives_no_motion(path, flaws):
    run, events = watch(panned(14, path, flaws=flaws), ptz=True).between(1), Watcher(EventOptions())
    assert run.states == {"ready"}
    assert not [event for pair in zip(run.times, run.results, strict=True) for event in events.update(*pair)]
    assert run.most_foreground < 0.02


@EACH_FLAW
def test_someone_is_found_while_it_zooms(flaws):
    run = watch(panned(10, zoom, walker(x=820, speed=15), flaws=flaws), ptz=True).between(1.5)
    assert run.f_measure > 0.9
    assert {each.id for result in run.results for each in result.objects} == {1}


def test_whoever_it_follows_keeps_an_id_and_a_velocity_of_their_own():
    def following(t):
        return 700 + 50 * max(t - 2, 0), 270, 1

    run = watch(panned(12, following, walker(speed=50), flaws=("clock",)), ptz=True).between(3)
    assert run.f_measure > 0.9
    assert {each.id for result in run.results for each in result.objects} == {1}
    assert np.median([result.objects[0].velocity for result in run.results], axis=0) == pytest.approx(
        (50, 0), abs=5
    )


def test_someone_who_stands_is_still_while_it_pans():
    def nodding(t):
        return 700 + 60 * np.sin(max(t - 4, 0)), 270, 1

    stands = block(lambda t: (min(560 + 70 * (t - 1), 690), 290) if t > 1 else None, size=(26, 56))
    run = watch(panned(10, nodding, stands), ptz=True).between(5)
    assert {(each.id, each.moving) for result in run.results for each in result.objects} == {(1, False)}
    assert run.f_measure > 0.9


def test_ground_that_comes_back_is_remembered_with_what_was_left_on_it_meanwhile():
    parcel = block(lambda t: (640, 300) if t > 7 else None, size=(40, 40))
    assert watch(panned(12, sweep, parcel), ptz=True).between(10.5).f_measure > 0.9


@pytest.mark.parametrize("on_its_way", [0, 0.4], ids=["cut", "swing"])
def test_a_jump_to_a_known_preset_is_recognised_within_a_second(on_its_way):
    def presets(t):
        return np.interp(t, [3, 3.001 + on_its_way, 6, 6.001 + on_its_way], [300, 1500, 1500, 306]), 270, 1

    visitor = block(lambda t: (280, 290) if t > 5 else None, size=(26, 56))
    run = watch(panned(9, presets, visitor, flaws=("blur",)), ptz=True)
    assert run.between(7 + on_its_way).states == {"ready"}
    assert run.between(7 + on_its_way).f_measure > 0.9
    assert run.most_foreground < 0.3


def test_a_blank_wall_is_relearned_and_never_gives_a_full_mask():
    wall = wide_street().copy()
    wall[:, 860:] = np.linspace(170, 90, wall.shape[1] - 860, dtype=np.float32)[:, None]
    run = watch(
        panned(12, lambda t: (np.interp(t, [2, 8], [700, 1500]), 270, 1), scenery=lambda: wall), ptz=True
    )
    assert run.most_foreground < 0.2
    assert (run.between(10).states, run.between(10).most_foreground) == ({"ready"}, 0)


def test_at_rest_it_is_a_fixed_camera():
    frames = list(footage(6, crossing()))
    assert np.array_equal(watch(frames, ptz=True).masks, watch(frames).masks)


def test_switched_lights_are_still_a_new_scene():
    dark = SCENE_CHANGES["one lamp left"]
    run = watch(footage(6, disturb=lambda picture, t: dark(picture) if t > 3 else picture), ptz=True)
    assert "relearning" in run.between(3, 4).states
    assert (run.between(5).states, run.between(5).most_foreground) == ({"ready"}, 0)


def test_what_it_remembers_is_bounded(monkeypatch):
    monkeypatch.setattr(panorama, "MOST_BYTES", 2 << 20)
    engine = Engine(ircur.Settings(ptz=True))
    for t, frame, _ in panned(14, lambda t: (200 + 110 * t, 270, 1)):
        engine.process(frame, t)
    kept = [each.ground.nbytes for each in engine.segmenter.camera.panorama.canvases]
    assert 1 << 20 < sum(kept) <= 2 << 20


def test_a_checkpoint_goes_on_exactly_in_the_middle_of_a_pan(tmp_path):
    steady, resumed = ircur.Subtractor(ptz=True), ircur.Subtractor(ptz=True)
    for index, (t, frame, _) in enumerate(panned(8, sweep, walker(speed=70), flaws=("clock",))):
        if index % 23 == 0:
            resumed.save(tmp_path / "model")
            resumed = ircur.Subtractor.load(tmp_path / "model")
        assert np.array_equal(steady.process(frame, t).mask, resumed.process(frame, t).mask)


def test_the_direct_fit_finds_a_fraction_of_a_cell_through_a_change_of_exposure():
    usual = street()[..., 1].astype(np.uint8)
    seen, wanted = (shifted(street()[..., 1], 0.6, -0.4) * 0.97).astype(np.uint8), UNMOVED.copy()
    wanted[:2, 2] = 0.6, -0.4
    _, found = refined(usual, seen, np.ones_like(usual), UNMOVED)
    assert furthest_way(np.linalg.solve(wanted, found), usual.shape) < 0.2
