"""What is changed on the page lasts."""

import json
import shutil
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from ircur.daemon.hub import saved_counts
from ircur.daemon.hub.counts import LineCounts
from ircur.daemon.hub.saved_tuning import VERSION, SavedTuning
from ircur.daemon.hub.tuning import Tuning
from ircur.options import CameraOptions
from support.daemon import Daemon
from support.machine import listening

SETTINGS, PORCH = "/api/cameras/door/settings", {"porch 🚪": [[0.5, 0.5], [1, 0.5], [1, 1]]}


def test_a_change_survives_sigkill_until_the_file_changes_that_key(tmp_path):
    door = {"source": "whip:", "sensitivity": 0.4}
    with Daemon(tmp_path, {"door": door}, 'state_dir = "state"') as daemon:

        def restarted(**edits):
            daemon.process.kill()
            daemon.process.wait()
            daemon.until(lambda: not listening(daemon.port))  # a child that is just starting holds it too
            daemon.configure({"door": door | edits})
            return daemon.start().request("/api/cameras/door").json

        tuned = daemon.request(SETTINGS, "PATCH", {"sensitivity": 0.7, "zones": PORCH}).json
        assert tuned["in_file"] == {"sensitivity": 0.4, "zones": {}}
        pasted = tomllib.loads(f'[cameras.door]\nsource = "whip:"\n{tuned["toml_lines"]}')
        assert pasted["cameras"]["door"]["zones"] == PORCH
        assert restarted()["settings"] == tuned["settings"]
        edited = restarted(sensitivity=0.3)["settings"]
        assert (edited["sensitivity"], edited["zones"]) == (0.3, PORCH)
        assert restarted()["settings"]["sensitivity"] == 0.4
        assert daemon.request(SETTINGS, "DELETE").json["settings"]["zones"] == {}
        assert restarted()["toml"] == ""


def test_an_edit_of_one_zone_in_the_file_keeps_the_pages_others(tmp_path):
    def zones(**widths):
        return {name: [[0, 0], [width, 0], [0, 1]] for name, width in widths.items()}

    def camera(**widths):
        return CameraOptions(source="whip:", zones=zones(**widths))

    on_the_page = {"zones": zones(drawn=1, moved=0.5, both=0.5, dropped=1)}
    saved = SavedTuning(tmp_path, "door")
    saved.save(Tuning(camera(moved=1, both=1, erased=1, dropped=1), on_the_page, False))
    for _ in range(2):
        tuning = saved.load(camera(moved=1, both=0.2, erased=1, typed=1))
        assert tuning.options.zones == camera(drawn=1, moved=0.5, both=0.2, typed=1).zones


def test_counts_stay_with_a_line_that_is_renamed_reversed_or_brought_back():
    counts, gate = LineCounts(), ((0.5, 0), (0.5, 1))
    counts.configure({"gate": gate})
    counts.add("gate", "forward")
    since = counts.since()["gate"]
    for lines in {"way": gate}, {"way": gate[::-1]}, {}, {"way": gate[::-1], "gate": ((0, 0), (1, 1))}:
        counts.configure(lines)
    assert counts.totals() == {"way": {"forward": 0, "backward": 1}, "gate": {"forward": 0, "backward": 0}}
    assert counts.since()["way"] == since < counts.since()["gate"]


@pytest.mark.parametrize("key", ["ignore", "zones"])
def test_three_points_in_a_row_are_no_area(key):
    row = [[0.1, 0.1], [0.2, 0.3], [0.3, 0.5]]
    with pytest.raises(ValueError, match="one line"):
        Tuning(CameraOptions(source="whip:"), {}, False).changed(
            {key: {"a": row} if key == "zones" else [row]}
        )


def test_a_change_that_cannot_be_saved_is_refused(tmp_path):
    (tmp_path / "state").write_text("a file")
    with Daemon(tmp_path, {"door": "whip:"}, 'state_dir = "state"') as daemon:
        assert daemon.request(SETTINGS, "PATCH", {"sensitivity": 0.7}).status == 507
        assert daemon.request("/api/cameras/door").json["settings"]["sensitivity"] == 0.5


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_released_format_opens(tmp_path, version):
    """The files are never made again."""
    shutil.copy(Path(__file__).with_name(f"tuning-version-{version}.json"), tmp_path / "door.tuning.json")
    tuning = SavedTuning(tmp_path, "door").load(CameraOptions(source="whip:"))
    assert (tuning.options.sensitivity, list(tuning.options.lines), tuning.frozen) == (0.7, ["gate"], True)


@pytest.mark.parametrize("text", ["{", '{"format": "ircur-tuning", "version": 1}'])
def test_a_damaged_file_is_set_aside(tmp_path, text, caplog):
    (tmp_path / "door.tuning.json").write_text(text)
    assert not SavedTuning(tmp_path, "door").load(CameraOptions(source="whip:")).changes
    assert ((tmp_path / "door.tuning.json.damaged-1").read_text(), "set aside" in caplog.text) == (text, True)


@pytest.mark.parametrize("cause", ["newer release", "at most 64", "may not be read"])
def test_a_sound_file_that_cannot_be_used_stays_and_is_not_saved_over(tmp_path, cause, caplog, monkeypatch):
    camera, path = CameraOptions(source="whip:"), tmp_path / "door.tuning.json"
    zones = {f"zone {number}": [[0, 0], [1, 0], [0, 1]] for number in range(64)}
    saved = SavedTuning(tmp_path, "door")
    saved.save(Tuning(camera, {"zones": zones}, False))
    if cause == "newer release":
        path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 99}))
    elif cause == "at most 64":
        camera = CameraOptions(source="whip:", zones=PORCH)
    else:
        monkeypatch.setattr("os.access", lambda *_: False)  # Root may read anything.
    before = path.read_bytes()
    tuning = saved.load(camera).changed({"sensitivity": 0.9})
    with pytest.raises(OSError, match=cause):
        saved.save(tuning)
    assert (list(tmp_path.iterdir()), path.read_bytes(), cause in caplog.text) == ([path], before, True)
    path.unlink()
    saved.save(tuning)
    assert path.exists()


@pytest.mark.parametrize("version", range(1, saved_counts.VERSION + 1))
def test_every_released_format_of_counts_opens(tmp_path, version):
    """The files are never made again."""
    shutil.copy(Path(__file__).with_name(f"counts-version-{version}.json"), tmp_path / "door.counts.json")
    with closing(saved_counts.SavedCounts(tmp_path)) as saved:
        counts = saved.of("door")
    assert (counts.totals(), counts.since()) == (
        {"gate": {"forward": 3, "backward": 1}},
        {"gate": 1767225600},
    )


def test_counts_outlast_a_run_in_which_their_line_is_missing(tmp_path):
    gate = {"gate": ((0.5, 0), (0.5, 1))}
    for lines in gate, {}, gate:
        with closing(saved_counts.SavedCounts(tmp_path)) as saved:
            counts = saved.of("door")
            counts.configure(lines)
            counts.add("gate", "forward")
    assert counts.totals() == {"gate": {"forward": 2, "backward": 0}}
