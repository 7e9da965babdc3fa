"""The history's searches, its limits, and what it survives."""

import asyncio
import gzip
import random
import re
import resource
import shutil
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from ircur.adapters.history import keeper
from ircur.adapters.history.database import Database
from ircur.adapters.history.keeper import FILE, History
from ircur.adapters.history.schema import PAGE_BYTES, VERSION
from ircur.adapters.history.search import FIELDS, Cursor, Search
from ircur.adapters.history.trimming import Limits
from ircur.daemon.link import stamp
from support.faults import DAY, small_disk
from support.machine import ROOT, eventually, program, succeeds

NOW = time.time()
LIMITS = Limits("a", 30 * DAY, 1e9)
VERSION_1 = gzip.decompress((Path(__file__).parent / "version-1.sqlite.gz").read_bytes())


def event(age=0, **fields):
    return {"camera": "door", "type": "zone_enter"} | fields | stamp(NOW - age)


@contextmanager
def history_in(folder, days=30, most_bytes=1e9, camera="door"):
    """Of the daemon that runs that camera."""
    counts, limits = Counter(), Limits(f"{camera}'s daemon", days * DAY, most_bytes)
    with closing(History(folder, limits, lambda name, count: counts.update({name: count}))) as history:
        history.counts = counts
        history.claim([camera])
        yield history


@pytest.fixture
def set_clock(monkeypatch):
    """To so many days ahead."""
    true_time = time.time
    return lambda days: monkeypatch.setattr(time, "time", lambda: true_time() + days * DAY)


def ids_in(history):
    return [each["id"] for each in asyncio.run(history.search(Search(limit=1000))).events]


def test_every_search_pages_through_what_matches_while_more_events_come():
    rng, database = random.Random(0), Database(None, LIMITS)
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
                events.append({name: page.events[-1][name] for name in FIELDS} | stamp(page.next.time))
                database.add(events[-1], None)
        assert found == wanted


def test_a_motions_picture_is_replaced_and_that_of_its_moments_other_events_is_not():
    motion, entry = event(type="motion_start"), event()
    with history_in(None) as history:
        for each in motion, entry:
            history.add(each, b"first")
        history.replace_picture("door", motion["id"], b"better")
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
    assert history.counts["evicted"] == len(events) - len(kept)


def test_no_days_keep_nothing(tmp_path):
    with history_in(tmp_path, days=0) as history:
        history.add(event(), b"picture")
        assert (ids_in(history), list(tmp_path.iterdir())) == ([], [])


def test_a_kill_loses_at_most_the_last_second(tmp_path):
    program = f"""
import os, pathlib, time
from ircur.adapters.history.keeper import History, Limits
history = History(pathlib.Path({str(tmp_path)!r}), Limits("a", 1e6, 1e9), lambda *_: None)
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


def test_a_start_on_a_full_disk_loses_no_event(tmp_path):
    with small_disk(tmp_path, 2) as disk:
        disk.fill()
        with history_in(disk.path) as history:
            history.add(waiting := event(), b"picture")
            history.name_clip("a.mp4", {waiting["id"]: 1.5})
            assert ids_in(history) == [waiting["id"]]
            disk.free()
        with history_in(disk.path) as again:
            (kept,) = asyncio.run(again.search(Search())).events
            assert (kept["clip"], asyncio.run(again.picture(waiting["id"]))) == ("a.mp4", b"picture")
    assert not history.counts["dropped"]


def test_what_a_full_disk_has_kept_out_until_the_stop_is_counted_and_told(tmp_path, caplog):
    with small_disk(tmp_path, 2) as disk:
        disk.fill()
        with history_in(disk.path) as history:
            history.add(event(), None)
    assert (history.counts["dropped"], "1 events or pictures are lost" in caplog.text) == (1, True)


def test_an_event_that_cannot_be_stored_costs_no_other(tmp_path):
    with history_in(tmp_path) as history:
        for each in (first := event(1)), event(zone=object()), (last := event()):
            history.add(each, None)
        assert (ids_in(history), history.counts["dropped"]) == ([last["id"], first["id"]], 1)


@pytest.mark.parametrize("days", [400, 31, -20_000])
def test_a_wrong_clock_deletes_nothing_at_a_start_or_while_it_runs(tmp_path, set_clock, days, monkeypatch):
    monkeypatch.setattr(keeper, "TRIMMING_SECONDS", 0)
    ids = set()

    def add_one(history):
        history.add(each := event(NOW - time.time()), None)
        ids.add(each["id"])
        assert set(ids_in(history)) == ids

    for error in 0, days, 0, days:
        set_clock(error)
        with history_in(tmp_path) as history:
            add_one(history)
    with history_in(tmp_path) as history:
        for error in 0, days, 0:
            set_clock(error)
            add_one(history)


def test_events_still_go_in_time_after_a_clock_was_wrong(tmp_path, set_clock, monkeypatch):
    monkeypatch.setattr(keeper, "TRIMMING_SECONDS", 0)
    with history_in(tmp_path, days=2) as history:
        for error in 400, 0:
            set_clock(error)
            history.add(event(NOW - time.time()), None)
            ids_in(history)
        left = []
        for days in 0.9, 1.8, 2.7:
            set_clock(days)
            left.append(len(ids_in(history)))
    assert left == [2, 2, 0]


def test_a_daemon_with_less_time_or_room_trims_only_its_own(tmp_path):
    rng, theirs = random.Random(0), [event(5 * DAY + number, camera="door:pi") for number in range(40)]
    with history_in(tmp_path) as first:
        for each in theirs:
            first.add(each, rng.randbytes(30_000))
    with history_in(tmp_path, days=1, most_bytes=500_000, camera="yard") as second:
        second.add(event(5 * DAY, camera="yard"), None)
        for number in range(40):
            second.add(event(40 - number, camera="yard"), rng.randbytes(30_000))

        def own():
            return asyncio.run(second.search(Search({"camera": ["yard"]}))).events

        eventually(lambda: 8 < len(own()) < 17 and own()[-1]["time"] > NOW - DAY)
        assert ids_in(second)[-40:] == [each["id"] for each in theirs]


def test_more_days_hold_from_the_start(tmp_path, set_clock):
    with history_in(tmp_path, days=1) as history:
        history.add(old := event(0.9 * DAY), None)
    set_clock(0.5)
    with history_in(tmp_path, days=30) as history:
        assert ids_in(history) == [old["id"]]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """The bytes of a history, and the ids of its events."""
    folder, events = tmp_path_factory.mktemp("sound"), [event(age) for age in range(400)]
    with history_in(folder) as history:
        for each in reversed(events):
            history.add(each, each["id"].encode() * 9)
    return (folder / FILE).read_bytes(), [each["id"] for each in events]


def test_a_flipped_bit_in_an_event_costs_at_most_that_event(tmp_path, sound):
    (whole, ids), rng = sound, random.Random(0)
    start = whole.index(b'{"camera"', len(whole) // 2)
    for place in range(start - 40, start + 110, 5):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.randrange(8)
        (tmp_path / FILE).write_bytes(damaged)
        with history_in(tmp_path) as history:
            assert len(set(ids_in(history)) & set(ids)) >= len(ids) - 1, place


def test_no_flipped_bit_in_the_schema_the_clock_or_an_account_costs_an_event(tmp_path, monkeypatch):
    monkeypatch.setattr(keeper, "TRIMMING_SECONDS", 0)
    with history_in(tmp_path / "sound") as history:
        for age in (20 * DAY, 9 * DAY, 60, 0):
            history.add(event(age), b"picture")
        stored = set(ids_in(history))
    sound = (tmp_path / "sound" / FILE).read_bytes()
    with closing(sqlite3.connect(tmp_path / "sound" / FILE)) as file:
        pages = dict(file.execute("SELECT name, (rootpage - 1) * ? FROM sqlite_master", [PAGE_BYTES]))
    places = [
        sound.index(text) for text in (b"json TEXT", b"pictures (picture", b"clock (wall", b"skew REAL")
    ]
    for name in ("clock", "cameras", "kinds"):
        # The count of a page's rows is near its start, and the rows are at its end.
        places += [pages[name] + 4, *range(pages[name] + PAGE_BYTES - 16, pages[name] + PAGE_BYTES)]
    for place in places:
        (folder := tmp_path / str(place)).mkdir()
        flipped = sound[place] ^ (1 if place % PAGE_BYTES == 4 else 0x10)
        (folder / FILE).write_bytes(sound[:place] + bytes([flipped]) + sound[place + 1 :])
        with history_in(folder) as history:
            ids_in(history)
            history.add(new := event(), None)
            ids_in(history)
            assert set(ids_in(history)) == stored | {new["id"]}, place


def test_a_salvage_under_a_wrong_clock_deletes_nothing(tmp_path, set_clock, monkeypatch):
    monkeypatch.setattr(keeper, "TRIMMING_SECONDS", 0)
    with history_in(tmp_path) as history:
        history.add(event(), None)
        ids_in(history)
        set_clock(400)
        history.add(event(-400 * DAY), None)
        stored = ids_in(history)
    with closing(sqlite3.connect(tmp_path / FILE, isolation_level=None)) as file:
        file.execute("DELETE FROM clock")
    with history_in(tmp_path) as history:
        assert [ids_in(history) for _ in range(3)][-1] == stored
    assert (len(stored), len(list(tmp_path.glob("*.damaged-1")))) == (2, 1)


def test_a_ruined_page_costs_only_the_events_on_it(tmp_path, sound, caplog):
    whole, ids = sound
    start = whole.index(b'{"camera"', len(whole) // 2) // 4096 * 4096
    on_the_page = whole[start : start + 4096].count(b'{"camera"')
    (tmp_path / FILE).write_bytes(damaged := whole[:start] + bytes(4096) + whole[start + 4096 :])
    with history_in(tmp_path) as history:
        kept = ids_in(history)
        assert asyncio.run(history.picture(ids[0])) == ids[0].encode() * 9
    assert (set(kept) < set(ids), len(kept)) == (True, len(ids) - on_the_page)
    assert (tmp_path / f"{FILE}.damaged-1").read_bytes()[start:] == damaged[start:]
    assert f"{len(kept)} events could be read" in caplog.text


@pytest.mark.parametrize("start", [0, 4096, 30_000], ids=["header", "tables", "rows"])
def test_a_ruined_file_is_set_aside_and_new_events_are_kept(tmp_path, sound, start, caplog):
    whole, _ = sound
    (tmp_path / FILE).write_bytes(damaged := whole[:start] + random.Random(0).randbytes(len(whole) - start))
    with history_in(tmp_path) as history:
        ids_in(history)
        history.add(fresh := event(-1), None)
    with history_in(tmp_path) as again:
        assert ids_in(again)[0] == fresh["id"]
    assert (tmp_path / f"{FILE}.damaged-1").read_bytes()[100:] == damaged[100:]
    assert (history.counts["failures"], "is damaged" in caplog.text) == (1, True)


def test_a_newer_releases_file_is_left_alone_while_memory_stands_in(tmp_path, caplog):
    Database(tmp_path / FILE, LIMITS).close()
    with closing(sqlite3.connect(tmp_path / FILE)) as file:
        file.execute("PRAGMA user_version = 99")
    before = (tmp_path / FILE).read_bytes()
    with history_in(tmp_path) as history:
        history.add(fresh := event(), None)
        assert ids_in(history) == [fresh["id"]]
    assert ((tmp_path / FILE).read_bytes() == before, "newer release" in caplog.text) == (True, True)


def test_the_manuals_commands_back_up_a_running_history_and_restore_it(tmp_path):
    program("sqlite3", "sqlite3")
    back_up, restore = re.findall(r"^.*history-backup.*", (ROOT / "docs/history.md").read_text(), re.M)
    with history_in(tmp_path / "state") as history:
        history.add(first := event(1), b"picture")
        ids_in(history)
        succeeds(back_up, shell=True, cwd=tmp_path)
        history.add(event(), None)
    (tmp_path / "state" / FILE).write_bytes(b"ruined")
    succeeds(restore, shell=True, cwd=tmp_path)
    assert {path.stat().st_mode & 0o777 for path in tmp_path.rglob("history*.sqlite")} == {0o600}
    with history_in(tmp_path / "state") as history:
        assert (ids_in(history), asyncio.run(history.picture(first["id"]))) == ([first["id"]], b"picture")


def leave_a_log(folder):
    """As a killed daemon of format 1 did. Its one event, `c`, is only in the write-ahead log."""
    (folder / "live").write_bytes(VERSION_1)
    with closing(sqlite3.connect(folder / "live", isolation_level=None)) as file:
        file.execute(
            "INSERT INTO events (id, time, kind, json) "
            "SELECT 'c', time + 1, kind, json_set(json, '$.id', 'c') FROM events WHERE id = 'b'"
        )
        shutil.copy(folder / "live", folder / FILE)
        shutil.copy(folder / "live-wal", folder / f"{FILE}-wal")


def test_a_plain_copy_is_whole_and_can_be_put_beside_an_old_log(tmp_path):
    with history_in(tmp_path / "state") as history:
        history.add(copied := event(), None)
        ids_in(history)
        backup = (tmp_path / "state" / FILE).read_bytes()
    leave_a_log(tmp_path)
    (tmp_path / FILE).write_bytes(backup)
    with history_in(tmp_path) as history:
        assert (ids_in(history), history.counts["failures"]) == ([copied["id"]], 0)


def test_version_1_opens_whole_with_its_log_and_under_a_wrong_clock(tmp_path, set_clock):
    leave_a_log(tmp_path)
    set_clock(400)
    with history_in(tmp_path) as history:
        assert ids_in(history) == ["c", "b", "a"]


def test_a_late_label_makes_an_event_searchable_by_it():
    with history_in(None) as history:
        history.add(entry := event(zone="porch", object=1, label=None), None)
        history.label([entry["id"]], "person")
        (found,) = asyncio.run(history.search(Search({"zone": ["porch"], "label": ["person"]}))).events
    assert found == entry | {"label": "person", "has_snapshot": False}


def test_two_daemons_share_a_file_and_one_that_is_deleted_is_made_again(tmp_path):
    with history_in(tmp_path) as one, history_in(tmp_path) as other:
        one.add(event(1), None)
        other.add(event(), None)
        eventually(lambda: len(ids_in(one)) == len(ids_in(other)) == 2)
        (tmp_path / FILE).unlink()
        one.add(fresh := event(), None)
        eventually(lambda: ids_in(one) == ids_in(other) == [fresh["id"]])


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_file_of_each_version_opens_whole(tmp_path, version):
    """The files are never made again."""
    stored = Path(__file__).with_name(f"version-{version}.sqlite.gz")
    (tmp_path / FILE).write_bytes(gzip.decompress(stored.read_bytes()))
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
