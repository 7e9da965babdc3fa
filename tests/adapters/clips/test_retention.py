import json
import os

import pytest

from ircur.adapters.clips.retention import INDEX, Retention
from ircur.adapters.clips.store import ClipStore


def add_clip(store, number):
    path = store.new_path(f"camera{number % 3}", ".mp4", 1e9 + number)
    path.write_bytes(bytes(1000))
    path.with_suffix(".json").write_text(json.dumps({"ircur_clip": 1, "file": path.name, "end": 1}))
    return path


@pytest.fixture
def full(tmp_path):
    store = ClipStore(tmp_path, 300_000)
    clips, retention = [add_clip(store, number) for number in range(400)], Retention(store)
    retention.make_room()
    return store, retention, clips


def total(store):
    return sum(path.stat().st_size for path in store.folder.glob("*/*"))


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
    (store.folder / INDEX).write_bytes(b"nonsense" * 999)
    for number in (400, 401):
        retention.make_room(add_clip(store, number))
        assert total(store) <= 300_000
