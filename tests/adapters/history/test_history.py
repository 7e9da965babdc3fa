"""The history's searches, its limits, and what it survives."""

import asyncio
import gzip
import random
import resource
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pytest

from ircur.adapters.history import keeper
from ircur.adapters.history.database import Database
from ircur.adapters.history.keeper import FILE, History, Unavailable
from ircur.adapters.history.search import FIELDS, Cursor, Search
from ircur.daemon.link import stamped
from support.machine import eventually

NOW = time.time()


def event(age=0, **fields):
    return stamped({"camera": "door", "type": "zone_enter"} | fields, NOW - age)


@contextmanager
def history_in(folder, days=30, most_bytes=1e9):
    counts = Counter()
    with closing(History(folder, days, most_bytes, lambda name: counts.update([name]))) as history:
        history.counts = counts
        yield history


def ids_in(history):
    return [each["id"] for each in asyncio.run(history.search(Search(limit=1000))).events]


def test_every_search_pages_through_what_matches_while_more_events_come():
    rng, database = random.Random(0), Database(None, 1e9)
    events = [event(rng.randrange(40), **{name: rng.choice("abc") for name in FIELDS}) for _ in range(600)]
    for each in events:
        database.add(each, None)
    for _ in range(150):
        values = {name: rng.sample("abc", rng.randint(1, 2)) for name in rng.sample(FIELDS, rng.randrange(4))}
        after, before = NOW - rng.randrange(15, 45), NOW - rng.randrange(-2, 20)
        wanted = [
            each["id"]
            for each in reversed(sorted(events, key=lambda each: each["time"]))  # noqa: C413
            if after <= each["time"] < before and all(each[name] in values[name] for name in values)
        ]
        search, found = Search(values, after, before, rng.randint(1, 40)), []
        while search:
            page = database.search(search)
            found += [each["id"] for each in page.events]
            search = page.next and replace(search, cursor=Cursor.parse(str(page.next)))
            if search and rng.random() < 0.1:  # at the very moment where the page has ended
                events.append(stamped({name: page.events[-1][name] for name in FIELDS}, page.next.time))
                database.add(events[-1], None)
        assert found == wanted


def test_a_motions_picture_is_replaced_and_that_of_its_moments_other_events_is_not():
    motion, entry = event(type="motion_start"), event()
    with history_in(None) as history:
        for each in motion, entry:
            history.add(each, b"first")
        history.replace_picture(motion["id"], b"better")
        assert [asyncio.run(history.picture(each["id"])) for each in (motion, entry)] == [b"better", b"first"]


def test_what_is_too_old_goes_with_its_picture_and_its_choices(tmp_path):
    old, young = event(3 * 86_400, label="cat"), event(86_400, label="person")
    with history_in(tmp_path) as history:
        history.add(old, b"old")
        history.add(young, b"young")
    with history_in(tmp_path, days=2) as history:
        assert ids_in(history) == [young["id"]]
        assert asyncio.run(history.choices())["label"] == ["person"]
    with closing(sqlite3.connect(tmp_path / FILE)) as file:
        assert file.execute("SELECT jpeg FROM pictures").fetchall() == [(b"young",)]
    assert (tmp_path / FILE).stat().st_mode & 0o777 == 0o600


def test_the_files_stay_within_their_room_and_keep_the_newest(tmp_path):
    rng, events = random.Random(0), [event(300 - number) for number in range(300)]
    with history_in(tmp_path, most_bytes=2e6) as history:
        for each in events:
            history.add(each, rng.randbytes(30_000))
            kept = ids_in(history)
        assert 1e6 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 2.1e6
    assert kept == [each["id"] for each in reversed(events)][: len(kept)]


def test_no_days_keep_nothing(tmp_path):
    with history_in(tmp_path, days=0) as history:
        history.add(event(), b"picture")
        assert (ids_in(history), list(tmp_path.iterdir())) == ([], [])


def test_a_kill_loses_at_most_the_last_second(tmp_path):
    program = f"""
import os, pathlib, time
from ircur.adapters.history.keeper import History
history = History(pathlib.Path({str(tmp_path)!r}), 30, 1e9, print)
for number in range(150):
    history.add(dict(id=str(number), time=time.time(), camera="door", type="zone_enter"), b"picture")
    time.sleep(0.01)
os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == -9
    with history_in(tmp_path) as history:
        kept = ids_in(history)
    assert (len(kept) >= 50, kept[::-1]) == (True, list(map(str, range(len(kept)))))


def test_on_a_full_disk_events_wait_for_room_and_too_many_are_dropped(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(keeper, "MOST_WAITING_BYTES", 5_000_000)
    first, *later = (event(20 - number) for number in range(9))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with history_in(tmp_path) as history:
        history.add(first, None)
        assert ids_in(history) == [first["id"]]
        resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, limits[1]))
        try:
            for each in later:
                history.add(each, each["id"].encode().ljust(1_000_000))
            assert ids_in(history) == [first["id"]]
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert ids_in(history)[::-1] == [each["id"] for each in (first, *later[:5])]
    assert (history.counts["dropped"], history.counts["failures"] > 0) == (3, True)
    assert caplog.text.count("the history cannot be kept") == 1


@pytest.mark.parametrize("start", [0, 4096, 30_000], ids=["header", "tables", "rows"])
def test_a_damaged_file_is_set_aside_and_a_new_one_begins(tmp_path, start, caplog):
    with history_in(tmp_path) as history:
        for age in range(200):
            history.add(event(age), None)
    whole = (tmp_path / FILE).read_bytes()
    (tmp_path / FILE).write_bytes(damaged := whole[:start] + random.Random(0).randbytes(len(whole) - start))
    with history_in(tmp_path) as history:
        with suppress(Unavailable):
            ids_in(history)
        history.add(fresh := event(), None)
    with history_in(tmp_path) as again:
        assert ids_in(again) == [fresh["id"]]
    assert (tmp_path / f"{FILE}.damaged-1").read_bytes()[100:] == damaged[100:]
    assert (history.counts["failures"], "is damaged" in caplog.text) == (1, True)


def test_a_newer_releases_file_is_left_alone_while_memory_stands_in(tmp_path, caplog):
    Database(tmp_path / FILE, 1e9).close()
    with closing(sqlite3.connect(tmp_path / FILE)) as file:
        file.execute("PRAGMA user_version = 2")
    before = (tmp_path / FILE).read_bytes()
    with history_in(tmp_path) as history:
        history.add(fresh := event(), None)
        assert ids_in(history) == [fresh["id"]]
    assert ((tmp_path / FILE).read_bytes() == before, "newer release" in caplog.text) == (True, True)


def test_two_daemons_share_a_file_and_one_that_is_deleted_is_made_again(tmp_path):
    with history_in(tmp_path) as one, history_in(tmp_path) as other:
        one.add(event(1), None)
        other.add(event(), None)
        eventually(lambda: len(ids_in(one)) == len(ids_in(other)) == 2)
        (tmp_path / FILE).unlink()
        one.add(fresh := event(), None)
        eventually(lambda: ids_in(one) == ids_in(other) == [fresh["id"]])


def test_a_file_of_version_1_opens_whole(tmp_path):
    (tmp_path / FILE).write_bytes(
        gzip.decompress((Path(__file__).parent / "version-1.sqlite.gz").read_bytes())
    )
    with history_in(tmp_path, days=36_500) as history:
        (entry,) = asyncio.run(history.search(Search({"zone": ["Tür"], "label": ["person"]}))).events
        assert (ids_in(history), asyncio.run(history.picture("b"))) == (["b", "a"], b"picture")
    assert entry == {
        "id": "b",
        "time": 1767225601.5,
        "camera": "door",
        "type": "zone_enter",
        "zone": "Tür",
        "label": "person",
        "has_snapshot": True,
        "clip": "20260101T000000.000Z.mp4",
        "clip_seconds": 1.5,
    }
