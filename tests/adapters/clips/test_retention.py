import os
import shutil

import pytest

from ircur.adapters.clips.retention import Retention
from ircur.adapters.clips.store import OWNER_FILE, ClipStore
from support.faults import small_disk


def add_clip(store, number, camera=None, size=1000):
    path = store.new_path(camera or f"camera{number % 3}", ".mp4", 1e9 + number)
    path.write_bytes(bytes(size))
    store.describe(path, {"end": 1}, None)
    return path


@pytest.fixture
def full(tmp_path):
    store = ClipStore(tmp_path, 300_000, "ours")
    clips, retention = [add_clip(store, number) for number in range(400)], Retention(store, lambda: None)
    retention.make_room()
    return store, retention, clips


def total(store):
    return sum(path.stat().st_size for path in store.folder.glob("*/2*"))


def test_a_new_clip_takes_the_oldest_ones_place_without_reading_a_folder(full, monkeypatch):
    store, retention, clips = full
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", lambda path: pytest.fail(f"{path} was read"))
        for number in range(400, 420):
            clips.append(add_clip(store, number))
            retention.make_room(clips[-1])
    kept = [clip.exists() for clip in clips]
    assert kept == sorted(kept)
    assert 298_000 < total(store) <= 300_000


def test_room_that_someone_else_has_made_is_noticed(full):
    store, retention, clips = full
    for clip in clips[200:]:
        clip.unlink()
        clip.with_suffix(".json").unlink()
    before = total(store)
    retention.make_room(add_clip(store, 400))
    assert total(store) > before + 1000


def test_a_damaged_index_is_survived(full):
    store, retention, _ = full
    retention.index.write_bytes(b"nonsense" * 999)
    for number in (400, 401):
        retention.make_room(add_clip(store, number))
        assert total(store) <= 300_000


def test_the_clips_of_a_run_or_of_another_daemon_neither_go_nor_count(tmp_path):
    ours, other, run = (
        ClipStore(tmp_path, 5500, "ours"),
        ClipStore(tmp_path, 1e9, "other"),
        ClipStore(tmp_path),
    )
    theirs = [
        add_clip(store, n, camera) for n in range(20) for store, camera in ((other, "yard"), (run, "door"))
    ]
    own = [add_clip(ours, number, "door") for number in range(8)]
    deleted = []
    Retention(ours, lambda: deleted.append(1)).make_room()
    assert all(clip.exists() for clip in theirs)
    assert ([clip.exists() for clip in own], len(deleted)) == ([False] * 3 + [True] * 5, 3)


def test_an_earlier_releases_clips_go_only_once_their_camera_is_ours(tmp_path):
    store = ClipStore(tmp_path, 1, "ours")
    clips = {camera: add_clip(store, 0, camera) for camera in ("door", "yard")}
    for owner_file in tmp_path.glob(f"*/{OWNER_FILE}"):
        owner_file.unlink()
    store.claim("door")
    Retention(store, lambda: None).make_room()
    assert {camera: clip.exists() for camera, clip in clips.items()} == {"door": False, "yard": True}


@pytest.mark.parametrize("is_linked", [False, True], ids=["plain", "hard links"])
def test_the_oldest_make_room_on_a_full_disk_unless_that_frees_nothing(tmp_path, is_linked, caplog):
    caplog.set_level("INFO", "ircur")
    with small_disk(tmp_path, 4) as disk:
        store = ClipStore(disk.path / "clips", 1e10, "ours")
        clips = [add_clip(store, number, size=100_000) for number in range(30)]
        if is_linked:
            shutil.copytree(store.folder, disk.path / "backup", copy_function=os.link)
        disk.fill()
        Retention(store, lambda: None).make_room()
        kept = [clip.exists() for clip in clips]
        assert (kept == sorted(kept), "nearly full" in caplog.text) == (True, True)
        assert sum(kept) == 29 if is_linked else 20 < sum(kept) < 25
        assert is_linked or shutil.disk_usage(disk.path).free > 700_000
