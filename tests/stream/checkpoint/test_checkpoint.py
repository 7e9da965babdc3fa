import io
import json
import os
import shutil
import stat
import zipfile
from pathlib import Path

import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Engine
from support.scenes import SCENE_CHANGES, SPECKS, block, crossing, footage, overlap, shifted

RELEASED = Path(__file__).parents[1] / "checkpoints"


def eventful():
    def disturb(picture, t):
        if 2.4 < t < 2.8:
            return shifted(picture, 3 * np.sin(40 * t), 2)
        return SCENE_CHANGES["one lamp left"](picture) if 4 <= t < 5.5 else picture

    parked = block(lambda t: (200, 100) if t > 1.2 else None)
    return list(footage(7, crossing(1), parked, disturb=disturb))


@pytest.mark.parametrize(
    "convert", [np.asarray, lambda frame: frame[..., 1] + np.uint16(9000)], ids=["BGR", "thermal"]
)
def test_masks_are_those_of_a_run_never_interrupted(tmp_path, convert):
    settings = {"hold_seconds": 1.5, "shadows": True, "ignore": [[[0, 0], [0.3, 0], [0, 0.3]]]}
    steady, resumed = ircur.Subtractor(**settings), ircur.Subtractor(**settings)
    for index, (t, frame, _) in enumerate(eventful()):
        if index % 13 == 0:
            resumed.save(tmp_path / "model")
            resumed = ircur.Subtractor.load(tmp_path / "model")
        wanted, got = steady.process(convert(frame), t), resumed.process(convert(frame), t)
        assert np.array_equal(wanted.mask, got.mask)
        assert (wanted.boxes, wanted.state) == (got.boxes, got.state)
    assert resumed.settings == steady.settings
    assert np.array_equal(resumed.getBackgroundImage(), steady.getBackgroundImage())
    np.testing.assert_equal(*(each._engine.contents(whole=True) for each in (resumed, steady)))


def tiles(with_object=False):
    frame = np.kron(np.arange(32).reshape(4, 8) * 37 % 120 + 60, np.ones((32, 32))).astype(np.uint8)
    if with_object:
        frame[40:80, 100:130] = 255
    return frame


@pytest.mark.parametrize("kind", ["whole", "daemon"])
@pytest.mark.parametrize("version", range(1, archive.VERSION + 1))
def test_every_released_format_opens(version, kind):
    """Each file holds 30 frames of `tiles` at a sensitivity of 0.6. They are never made again."""
    subtractor = ircur.Subtractor.load(RELEASED / f"version-{version}-{kind}.ircur")
    result = subtractor.process(tiles(with_object=True))
    assert (subtractor.settings.sensitivity, result.state) == (0.6, "ready")
    assert np.abs(subtractor.getBackgroundImage() - tiles().astype(int)).max() <= 1
    assert overlap(result.mask, tiles(with_object=True)) > 0.9


def test_a_stored_abandoned_thing_is_told_as_removed_with_its_pictures():
    """The file holds `tiles` whose object was abandoned."""
    subtractor = ircur.Subtractor.load(RELEASED / "version-4-abandoned-daemon.ircur")
    results = [subtractor.process(tiles(with_object=number < 30), number / 10) for number in range(90)]
    (change,) = (change for result in results for change in result.changes)
    assert (change.kind, change.id, change.box) == ("removed", 1, pytest.approx([100, 40, 30, 40], abs=3))
    assert change.before.mean() > change.after.mean()


def test_a_model_on_the_first_formats_finer_grid_is_carried_over(tmp_path):
    old, scene = (
        ircur.Subtractor(min_area=0),
        cv2.resize(tiles(), (1280, 640), interpolation=cv2.INTER_NEAREST),
    )
    for _ in range(30):
        old.apply(scene)
    header, arrays = old._engine.contents(whole=True)
    del header["fine"], header["settings"]["min_area"]
    archive.write(tmp_path / "model", header, arrays)
    scene[200:400, 500:650] = 255
    result = ircur.Subtractor.load(tmp_path / "model").process(scene)
    assert (result.state, result.boxes) == ("ready", [pytest.approx([500, 200, 150, 200], abs=6)])


@pytest.fixture
def saved(tmp_path):
    subtractor = ircur.Subtractor()
    subtractor.apply(tiles())
    subtractor.save(tmp_path / "model")
    return tmp_path / "model"


def replace_entry(path, name, data):
    with zipfile.ZipFile(path) as zipped:
        entries = {each: zipped.read(each) for each in zipped.namelist()}
    assert name in entries or name == "spare.npy"
    with zipfile.ZipFile(path, "w") as zipped:
        for each, content in (entries | {name: data}).items():
            zipped.writestr(each, content)


def as_file(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "cut short"),
        (lambda path: path.write_bytes(b""), "cut short"),
        (lambda path: path.write_text("a letter"), "not an ircur checkpoint"),
        (lambda path: replace_entry(path, "header.json", "{}"), "not an ircur checkpoint"),
        (
            lambda path: replace_entry(
                path, "header.json", json.dumps({"format": archive.FORMAT, "version": 99})
            ),
            "upgrade",
        ),
        (lambda path: replace_entry(path, "scene0.cells.npy", as_file(np.array([print], object))), "numbers"),
        (
            lambda path: replace_entry(path, "working.landmarks.edges.npy", as_file(np.array([10**9]))),
            "out of range",
        ),
        (
            lambda path: replace_entry(path, "working.noise.samples.npy", as_file(np.array(-2))),
            "out of range",
        ),
        (
            lambda path: replace_entry(path, "working.scene.age.npy", as_file(np.array(np.nan))),
            "out of range",
        ),
        (lambda path: replace_entry(path, "spare.npy", as_file(np.zeros(9))), "no part of a model"),
        (
            lambda path: replace_entry(path, "working.scene.age.npy", as_file(np.zeros(10**6))),
            "larger than the model",
        ),
    ],
    ids=[
        "cut",
        "empty",
        "text",
        "other archive",
        "newer",
        "pickle",
        "wild index",
        "negative",
        "NaN",
        "spare",
        "inflating",
    ],
)
def test_a_bad_file_is_explained(saved, spoil, message):
    spoil(saved)
    with pytest.raises(ircur.CheckpointError, match=message):
        ircur.Subtractor.load(saved)


def test_flipped_bytes_never_load_as_another_model(saved):
    good, rng, refused = saved.read_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(len(good), size=60):
        saved.write_bytes(good[:place] + bytes([good[place] ^ 255]) + good[place + 1 :])
        try:
            assert np.array_equal(ircur.Subtractor.load(saved).getBackgroundImage(), tiles())
        except ircur.CheckpointError:
            refused += 1
    assert refused > 30


def test_format_1_keeps_its_background_and_is_checked_too(tmp_path):
    path = Path(shutil.copy(RELEASED / "version-1-whole.ircur", tmp_path))
    subtractor = ircur.Subtractor.load(path)
    assert (subtractor.rank, np.abs(subtractor.getBackgroundImage() - tiles().astype(int)).max()) == (2, 0)
    replace_entry(path, "false_starts.npy", as_file(np.array(-1)))
    with pytest.raises(ircur.CheckpointError, match="out of range"):
        ircur.Subtractor.load(path)


def test_a_failed_save_leaves_the_old_private_file(saved, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        ircur.Subtractor().save(saved)
    assert (list(saved.parent.iterdir()), saved.read_bytes()) == ([saved], before)
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600


def test_the_daemons_checkpoint_of_1080p_noise_is_under_20_mb(tmp_path):
    engine = Engine(ircur.Settings())
    engine.process(np.random.default_rng(0).integers(256, size=(1080, 1920, 3), dtype=np.uint8), None)
    archive.write(tmp_path / "model", *engine.contents(whole=False))
    assert (tmp_path / "model").stat().st_size < 20e6


def test_another_releases_working_state_is_left_unread_and_the_rest_opens_ready(tmp_path):
    engine = Engine(ircur.Settings())
    for t, frame, _ in eventful():
        engine.process(frame, t)
    header, arrays = engine.contents(whole=True)
    archive.write(tmp_path / "model", header | {"code": "other"}, arrays | {"working.seen": np.array(-1)})
    resumed = Engine.load(tmp_path / "model")
    assert (resumed.state, resumed.last_id) == ("ready", engine.last_id)
    for ours, theirs in zip(
        resumed.segmenter.knowledge().scenes, engine.segmenter.knowledge().scenes, strict=True
    ):
        assert np.mean(ours.column == theirs.column) > 0.9


@pytest.mark.parametrize("kind", ["whole", "daemon"])
def test_format_2_keeps_its_lights(kind):
    """Made by that release, from `tiles` under a lamp on their left half that has gone off again."""
    subtractor, lit = ircur.Subtractor.load(RELEASED / f"version-2-lamp-{kind}.ircur"), tiles()
    lit[:, :128] += lit[:, :128] // 4
    subtractor.apply(tiles())
    assert subtractor.process(lit).foreground_fraction < SPECKS
    assert np.abs(subtractor.getBackgroundImage() - lit.astype(int)).mean() < 1.5


def test_ids_go_on_beyond_those_given_out_after_the_checkpoint():
    saved, resumed = Engine(ircur.Settings()), Engine(ircur.Settings())
    saved.last_id = 70
    resumed.adopt(saved, idle_seconds=300)
    assert resumed.last_id > 70 + 300 * 10
