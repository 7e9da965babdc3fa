"""From a video to a spreadsheet of counts."""

import csv
import json

import pytest

from support.daemon import Daemon, ircur_command
from support.scanning import scan
from support.videos import write_traffic

GATE = "--line=gate=[[0.4,0],[0.4,1]]"


@pytest.fixture(scope="module")
def road(media):
    """The block passes at about 3 s, and every 5 s after."""
    return write_traffic(media / "road.mp4", 22)


def test_each_interval_has_a_row_for_each_line_and_direction_zeros_too(tmp_path, road):
    flags = GATE, "--line==sky=[[0,0.1],[1,0.1]]", "--counts=c.csv", "--interval=10", "--report=r.html"
    done, _ = scan(tmp_path, road, *flags)
    header, *rows = csv.reader((tmp_path / "c.csv").open())
    assert header == ["file", "start", "line", "direction", "count"]
    assert [row[1:] for row in rows] == [
        [start, line, way, str(2 * ((line, way) == ("gate", "forward") and start != "20"))]
        for line in ("gate", "'=sky")
        for start in ("0", "10", "20")
        for way in ("forward", "backward")
    ]
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all("gate: 4 forward, 0 backward" in text for text in (done.stdout, page))
    assert page.count('class="forward" style="height:100.0%"') == 4


def test_run_prints_the_totals(road):
    assert "gate: 4 forward, 0 backward" in ircur_command("run", road, GATE).stdout


@pytest.mark.parametrize(("place", "count"), [(GATE, 4), ("--zone=sky=[[0,0],[1,0],[1,0.2]]", 0)])
def test_only_the_events_that_touch_a_place_are_kept_and_cut(tmp_path, road, place, count):
    _, events = scan(tmp_path, road, place, "--only-places", "--clips=clips")
    assert len(events) == len(list((tmp_path / "clips").iterdir())) == count


def test_a_line_that_was_drawn_on_the_page_serves_scan_and_run(tmp_path, road):
    cameras = {"Road": {"source": "whip:", "zones.all": [[0, 0], [1, 0], [1, 1], [0, 1]]}, "yard": "whip:"}
    with Daemon(tmp_path, cameras, 'state_dir = "state"') as daemon:
        drawn = {"lines": {"gate": [[0.4, 0], [0.4, 1]]}}
        assert daemon.request("/api/cameras/Road/settings", "PATCH", drawn).status == 200
    daemon.file.write_text(daemon.file.read_text() + 'password_env = "NOT_SET_HERE"\n')
    flags = "--config", daemon.file, "--camera=road"
    _, events = scan(tmp_path, road, *flags, "--line=own=[[0.5,0],[0.5,1]]")
    assert (events[0]["zones"], events[0]["lines"]) == (["all"], ["gate", "own"])
    assert "gate: 4 forward" in ircur_command("run", road, *flags).stdout
    assert json.loads((tmp_path / "state/Road.tuning.json").read_text())["changes"].keys() == {"lines"}
    assert "it has Road, yard" in ircur_command("scan", road, "--config", daemon.file).stderr


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--counts=c.csv"], "--line"),
        (["--only-places"], "--zone"),
        (["--camera=a"], "--config"),
        ([GATE, "--interval=nan"], "from 1 to"),
    ],
)
def test_a_flag_that_cannot_work_names_what_it_needs(tmp_path, road, flags, cure):
    done = ircur_command("scan", road, *flags, cwd=tmp_path)
    assert (done.returncode, cure in done.stderr) == (1, True)
