"""An odd picture, or a full disk, costs a scan no more than it must."""

import csv
import json
import resource
import shutil
import signal
import struct

import cv2
import pytest
from PIL import Image

from support.daemon import ircur_command
from support.scanning import scan
from support.videos import picture

pytestmark = pytest.mark.release


def still(visited):
    return picture(3, (320, 240), visited)


def write_tagged(path, visited, tags):
    exif = Image.Exif()
    exif.get_ifd(0x8769).update(tags)
    Image.fromarray(still(visited)[..., ::-1]).save(path, exif=exif, quality=90)


@pytest.mark.parametrize(
    "tag",
    [
        (0x11A, 2, 3, b"72\0\0"),
        (0x8769, 2, 2, b"a\0\0\0"),
        (0x132, 3, 1, b"\7\0\0\0"),
        (0x8825, 4, 1, b"\xff" * 4),
    ],
)
def test_an_odd_tag_costs_nothing(tmp_path, tag):
    for number in range(8):
        entries = [(0x112, 3, 1, b"\3\0\0\0"), *[tag] * (number in (3, 6))]
        table = struct.pack("<H", len(entries)) + b"".join(struct.pack("<HHI4s", *each) for each in entries)
        body, jpeg = (
            b"Exif\0\0II*\0\x08\0\0\0" + table + bytes(4),
            cv2.imencode(".jpg", still(number == 3))[1].tobytes(),
        )
        (tmp_path / f"{number}.JPG").write_bytes(
            jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(body) + 2) + body + jpeg[2:]
        )
    (event,) = scan(tmp_path, ".")[1]
    assert (event["file"], event["boxes"][0][1] < 60) == ("3.JPG", True)


def test_an_empty_file_is_named_and_the_rest_keep_their_order_and_are_copied(tmp_path):
    (tmp_path / "card").mkdir()
    for number in range(12):
        tags = {0x9003: f"2024:05:01 {6 + number:02}:00:00"}
        write_tagged(tmp_path / f"card/{(9995 + number) % 10000:04}.JPG", number in (3, 9), tags)
    (tmp_path / "card/0002.JPG").write_bytes(b"")
    done, events = scan(tmp_path, "card", "--clips=clips", status=1)
    assert ([each["time"][11:] for each in events], "0002.JPG" in done.stderr) == (
        ["09:00:00", "15:00:00"],
        True,
    )
    for event in events:
        assert [(tmp_path / each).read_bytes() for each in event["clips"]] == [
            (tmp_path / event["file"]).read_bytes()
        ]


def test_a_reconyx_keeps_its_time_in_the_maker_note(tmp_path):
    for number in range(6):
        words = 0xF101, 3, 3, 0, 0x2011, 0x110, 77, 1, 1, 0, number, 30, 20, 6 + number, 5, 1, 2024
        write_tagged(
            tmp_path / f"{number}.JPG", number == 3, {0x927C: struct.pack("<17H", *words) + bytes(60)}
        )
    assert [each["time"] for each in scan(tmp_path, ".")[1]] == ["2024-05-01T09:20:30"]


def test_on_a_full_disk_the_events_are_printed_and_no_file_is_spoiled(tmp_path, long_clip):
    def fill_the_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    (tmp_path / "e.json").write_text(earlier := json.dumps({"events": ["earlier"] * 50}))
    flags = "--json=e.json", "--report=r.html", "--clips=clips", "--overwrite"
    done = ircur_command("scan", long_clip, *flags, cwd=tmp_path, preexec_fn=fill_the_disk)
    assert (done.returncode, "20 events" in done.stdout, "wrote" in done.stdout) == (1, True, False)
    assert all(name in done.stderr for name in ("e.json", "r.html", "clip"))
    assert {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()} == {
        "e.json": earlier
    }


@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_no_cell_is_a_formula_whatever_separates_them(tmp_path, clip, mark):
    shutil.copy(clip, tmp_path / "a;=1+1;\t@b,-c.mp4")
    scan(tmp_path, ".", "--csv=e.csv")
    cells = [cell for row in csv.reader((tmp_path / "e.csv").open(), delimiter=mark) for cell in row]
    assert any("1+1" in cell for cell in cells)
    assert not [cell for cell in cells if cell.lstrip(' "')[:1] in tuple("=+-@")]
