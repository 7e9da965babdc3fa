"""`ircur scan`, and `run` on recordings, as a user calls them."""

import csv
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from fractions import Fraction

import av
import cv2
import numpy as np
import psutil
import pytest
from PIL import ExifTags, Image

from support.daemon import ircur_command
from support.machine import eventually
from support.scanning import scan, times
from support.scenes import block, footage, grain
from support.videos import picture, read_video, write_traffic, write_video

ODD_NAME = "=1+1 <b>Ёж & #?.MP4"


def digests(folder):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}


def write_still(path, frame, day, minute=0, turned=False):
    tags = Image.Exif()
    tags.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = f"2024:05:{day:02} 06:{minute:02}:00"
    tags[ExifTags.Base.Orientation] = 6 if turned else 1
    Image.fromarray(np.rot90(frame[..., ::-1], turned)).save(path, exif=tags, quality=90)


def write_card(folder, visits):
    """Day and infrared by turns, days apart, under names that are not in the order of time."""
    folder.mkdir(parents=True)
    rng = np.random.default_rng(0)
    for number in range(14):
        frame = picture(2.3 + number / 10, (800, 600), number in visits) * rng.uniform(0.8, 1.1)
        if number % 2:
            frame = np.repeat(frame[..., :1] * np.linspace(0.3, 1, 600)[:, None, None], 3, axis=2)
        frame = (frame + 2 * grain(frame.shape, rng)[..., :1]).clip(0, 255).astype(np.uint8)
        write_still(folder / f"IMG_{(number + 9) % 14}.JPG", frame, number + 1, turned=number % 3 == 0)


def test_a_card_of_videos_and_stills(tmp_path):
    card = tmp_path / "card"
    write_card(card / "DCIM/100", visits={0, 7})
    tags = {"creation_time": "2024-05-01T10:00:00Z"}
    write_traffic(card / ODD_NAME, 10, preset="veryfast", b_frames=2, key_seconds=2, tags=tags)
    write_traffic(card / "DCIM/empty.mkv", traffic=False)
    (card / "DCIM/broken.avi").write_bytes(b"RIFF" + bytes(2000))
    (card / "DCIM/100/IMG_99.JPG").write_bytes((card / "DCIM/100/IMG_1.JPG").read_bytes()[:9000])
    (card / "DCIM/notes.txt").write_text("checked on Monday")
    (card / "DCIM/again").symlink_to(card)
    before, flags = (
        digests(card),
        ["--zone", "left=[[0,0],[0.3,0],[0.3,1],[0,1]]", "--line=gate=[[0.4,0],[0.4,1]]"],
    )
    done, events = scan(tmp_path, "card", *flags, "--csv=e.csv", "--clips=clips", "--report=r.html", status=1)

    assert digests(card) == before
    assert all(name in done.stderr for name in ("broken.avi", "IMG_99.JPG", "notes.txt"))
    assert "4 events" in done.stdout
    names = [f"card/{ODD_NAME}"] * 2 + ["card/DCIM/100/IMG_9.JPG", "card/DCIM/100/IMG_2.JPG"]
    assert [event["file"] for event in events] == names
    assert np.abs(times(events[:2]) - [[2, 3.9], [7, 8.9]]).max() < 0.35
    assert [(event["zones"], event["lines"]) for event in events[:3]] == [(["left"], ["gate"])] * 2 + [
        (["left"], [])
    ]
    assert [event["time"] for event in events[1:]] == [
        *("2024-05-01T10:00:07+00:00", "2024-05-01T06:00:00", "2024-05-08T06:00:00")
    ]
    assert np.abs(np.subtract(events[2]["boxes"], [96, 375, 100, 150])).max() < 10
    whole, (clip,) = read_video(card / ODD_NAME), events[1]["clips"]
    assert np.array_equal(read_video(tmp_path / clip)[:55], whole[40:95])
    assert len(list(csv.DictReader((tmp_path / "e.csv").open(encoding="utf-8-sig")))) == 4
    assert "<b>" not in (tmp_path / "r.html").read_text("utf-8")


def test_a_name_stays_text_in_a_spreadsheet_and_nothing_is_overwritten_unasked(tmp_path, clip):
    shutil.copy(clip, tmp_path / ODD_NAME)
    scan(tmp_path, ODD_NAME, "--csv=e.csv", "--clips=clips")
    assert next(csv.DictReader((tmp_path / "e.csv").open(encoding="utf-8-sig")))["file"] == f"'{ODD_NAME}"
    before = digests(tmp_path)
    for flags in (["--csv=e.csv"], ["--clips=clips"], ["--json", ODD_NAME, "--overwrite"]):
        assert ircur_command("scan", ODD_NAME, *flags, cwd=tmp_path).returncode == 1
    assert digests(tmp_path) == before
    scan(tmp_path, ODD_NAME, "--clips=clips", "--overwrite")
    assert len(list((tmp_path / "clips").iterdir())) == 1


def test_times_are_the_frames_own(tmp_path):
    """The header says ten frames a second, and the file has five."""
    frames = [picture(index / 5) for index in range(50)]
    write_video(tmp_path / "slow.mkv", frames, times=[9000 + 200 * index for index in range(50)])
    assert np.abs(times(scan(tmp_path, "slow.mkv")[1]) - [[2, 3.8], [7, 8.8]]).max() < 0.45


def test_a_time_lapse(tmp_path):
    write_video(
        tmp_path / "lapse.mkv", [picture(n / 2) for n in range(20)], times=[30_000 * n for n in range(20)]
    )
    assert times(scan(tmp_path, "lapse.mkv")[1]).tolist() == [[120, 210], [420, 510]]


def test_a_short_visit_after_a_long_calm_is_not_skimmed_over(tmp_path):
    frames = (picture(index / 25 - 71, traffic=1825 <= index < 1845) for index in range(2000))
    write_video(tmp_path / "calm.mp4", frames, fps=25, preset="veryfast", b_frames=3, key_seconds=4)
    (event,) = scan(tmp_path, "calm.mp4", "--clips=clips")[1]
    assert (event["start"], event["end"]) == pytest.approx((73, 73.8), abs=0.3)
    assert len(read_video(tmp_path / event["clips"][0])) < 25 * 10


@pytest.mark.parametrize("share", [0.2, 0.9], ids=["in the first minute", "later"])
def test_a_video_that_is_cut_short_is_scanned_and_named(tmp_path, long_clip, share):
    (tmp_path / "cut.mp4").write_bytes(long_clip.read_bytes()[: round(share * long_clip.stat().st_size)])
    done, events = scan(tmp_path, "cut.mp4", "missing.mp4", status=1)
    assert (done.stderr.count("cut.mp4 is cut short"), "missing.mp4" in done.stderr) == (1, True)
    assert len(events) >= 3


def test_an_animal_that_stays_through_a_whole_block_of_stills_is_found_in_each(tmp_path):
    (tmp_path / "card").mkdir()
    grazing = block(lambda t: (140, 150) if t < 16 else None, (60, 40))
    for t, frame, _ in footage(36, grazing, fps=1):
        write_still(tmp_path / f"card/{t:.0f}.jpg", frame, 1, minute=round(t))
    found = [event["file"] for event in scan(tmp_path, "card")[1]]
    assert found == [f"card/{number}.jpg" for number in range(16)]


def test_too_few_pictures_are_named(tmp_path):
    cv2.imwrite(str(tmp_path / "lone.png"), picture(3))
    done, events = scan(tmp_path, "lone.png")
    assert ("lone.png is not judged" in done.stderr, events) == (True, [])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=lambda each: each.name)
def test_a_signal_to_the_whole_group_keeps_what_was_found(tmp_path, hours, number):
    with scanning_for_a_while(tmp_path, hours, "--json=events.json", "--clips=clips") as scanning:
        os.killpg(scanning.pid, number)
        out, errors = scanning.communicate(timeout=60)
    assert (scanning.returncode, "interrupted" in out, "Traceback" in errors) == (130, True, False)
    listed = json.loads((tmp_path / "events.json").read_text())
    assert (listed["complete"], listed["problems"], len(listed["events"]) > 0) == (False, [], True)
    assert all((tmp_path / event["clips"][0]).exists() for event in listed["events"])


def test_no_worker_outlives_a_killed_scan_even_if_it_is_stopped(tmp_path, hours):
    with scanning_for_a_while(tmp_path, hours) as scanning:
        family = psutil.Process(scanning.pid).children(recursive=True)
        max(family, key=lambda each: each.cpu_times().user).suspend()
        scanning.kill()
    eventually(lambda: not any(map(is_alive, family)), 10)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(scope="module")
def hours(tmp_path_factory, long_clip):
    """A video that takes minutes to scan."""
    path = tmp_path_factory.mktemp("hours") / "hours.mkv"
    with av.open(long_clip) as source, av.open(path, "w") as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        packets = [(bytes(each), each.is_keyframe) for each in source.demux(video=0) if each.size]
        for number in range(200_000):
            data, is_key = packets[number % len(packets)]
            packet = av.Packet(data)
            packet.stream, packet.time_base, packet.is_keyframe = stream, Fraction(1, 10), is_key
            packet.pts = packet.dts = number
            target.mux(packet)
    return path


@contextmanager
def scanning_for_a_while(folder, video, *flags):
    """Until it is a hundredth done."""
    program = (
        "from ircur.cli import progress; progress.LINE_SECONDS = 0; from ircur.__main__ import main; main()"
    )
    options = {"stderr": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(
        [sys.executable, "-c", program, "scan", video, *flags], cwd=folder, **options
    ) as scanning:
        try:
            assert any(re.match(r"[1-9]\d*% done", line) for line in scanning.stderr)
            yield scanning
        finally:
            scanning.kill()


def test_run_points_to_scan(tmp_path, clip):
    shutil.copy(clip, tmp_path)
    for arguments in ([tmp_path], [clip, "--out", tmp_path / "boxes.csv"]):
        done = ircur_command("run", *arguments)
        assert (done.returncode, "ircur scan" in done.stderr) == (1, True)
    assert not (tmp_path / "boxes.csv").exists()


def test_run_with_hindsight_and_clips(tmp_path):
    video = write_video(tmp_path / "late.mp4", [picture(2.5 + index / 10) for index in range(90)])
    ircur_command("run", video, "--hindsight", "--out=m.mkv", "--clips=clips", cwd=tmp_path)
    masks = read_video(tmp_path / "m.mkv", "gray")
    assert (masks[0][75:105, 32:52].mean() > 240, masks[20].any()) == (True, False)
    assert len(list(tmp_path.glob("clips/camera/*.mp4"))) == 2
    for live in (["demo:"], [video, "--loop"]):
        assert "needs a recording" in ircur_command("run", *live, "--hindsight").stderr


def test_a_second_scan_leaves_out_the_first_ones_clips(tmp_path, clip):
    (tmp_path / "week").mkdir()
    shutil.copy(clip, tmp_path / "week")
    _, first = scan(tmp_path, "week", "--clips=week/clips")
    done, second = scan(tmp_path, "week", "--overwrite")
    assert (len(first), len(second), "left out 1 clip" in done.stderr) == (1, 1, True)
    assert len(scan(tmp_path, "week/clips", "--overwrite")[1]) == 1


def test_a_cameras_url_is_sent_to_run():
    said = ircur_command("scan", "rtsp://admin:hunter2@127.0.0.1/a").stderr
    assert ("ircur run" in said, "hunter2" in said) == (True, False)


@pytest.mark.parametrize("second", range(11, 15))
def test_at_a_low_frame_rate_a_visitor_in_any_one_frame_is_found(tmp_path, second):
    frames = (
        frame for _, frame, _ in footage(20, block(lambda t: (100, 150) if t == second else None), fps=1)
    )
    video = write_video(tmp_path / "lapse.mp4", frames, fps=1, b_frames=3, key_seconds=20)
    _, events = scan(tmp_path, video)
    assert [event["start"] for event in events] == [second]
