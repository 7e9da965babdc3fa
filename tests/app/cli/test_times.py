"""Whatever wrote a recording, its events have their true times, and their clips show them."""

import csv
import re
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from ircur.adapters.media.containers import open_file
from ircur.adapters.sources.files.named_times import times_in_name, times_in_path
from ircur.adapters.sources.files.time_of_day import start_of, zone_named
from ircur.adapters.sources.files.time_of_day import told as told_time
from support.daemon import ircur_command
from support.recorders import B_FRAMES, RECORDERS, packets_of, visit
from support.scanning import scan, times
from support.videos import picture, read_video, write_video

pytestmark = pytest.mark.release
TEN_UTC = {"creation_time": "2024-05-01T10:00:00Z"}


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorders")
    for name, write in RECORDERS.items():
        write(folder / name)
    return folder, scan(folder, *RECORDERS, "--fps=10", "--clips=clips")[1]


def frames_of(path):
    """Those that can be decoded."""
    frames = []
    with av.open(str(path)) as container:
        for packet in container.demux(video=0):
            with suppress(av.InvalidDataError):
                frames += [frame.to_ndarray(format="bgr24") for frame in packet.decode()]
    return frames


@pytest.mark.parametrize("name", RECORDERS)
def test_an_event_has_its_time_and_its_clip_shows_all_of_it_in_order(scanned, name):
    folder, events = scanned
    (event,) = [each for each in events if each["file"] == name]
    assert (event["start"], event["end"]) == pytest.approx((12.1, 13.8), abs=0.5)
    (clip,), source = event["clips"], frames_of(folder / name)
    with av.open(str(folder / clip)) as container:
        shown = [frame.time for frame in container.decode(video=0)]
    assert (np.diff(shown) > 0).all()
    assert shown[-1] - shown[0] > 5.5
    frames = read_video(folder / clip)
    starts = [index for index, frame in enumerate(source) if np.array_equal(frame, frames[0])]
    assert any(np.array_equal(frames[:-4], source[start : start + len(frames) - 4]) for start in starts)

    def with_the_block(video):
        return sum(np.abs(frame.astype(int) - picture(0)).max(axis=2)[75:105].mean() > 14 for frame in video)

    assert with_the_block(frames) == with_the_block(source) >= 5


def test_a_dahua_file_has_its_time_of_day(scanned):
    assert [each["time"] for each in scanned[1] if each["file"] == "recorder.dav"] == ["2024-05-01T10:00:12"]


@pytest.mark.parametrize("options", [{}, B_FRAMES], ids=["plain", "B-frames"])
@pytest.mark.parametrize("suffix", [".mkv", ".mp4", ".ts"])
def test_a_pause_keeps_the_true_times_and_is_no_damage(tmp_path, suffix, options):
    stamps = [100 * index + 600_000 * (index >= 95) for index in range(200)]
    write_video(
        tmp_path / f"a{suffix}",
        [*visit(seconds=8, start=3), *visit(seconds=12, start=5)],
        times=stamps,
        **options,
    )
    done, events = scan(tmp_path, f"a{suffix}")
    assert np.abs(times(events) - [[3, 4.9], [613, 614.9]]).max() < 0.35
    assert "damaged" not in done.stderr


def told(done, kind):
    return len(re.findall(rf"\b{kind}\b", done.stderr))


@pytest.mark.parametrize(
    "stamps",
    [[15_000 * n for n in range(200)], [100 * min(n, 50) + max(n - 50, 0) for n in range(200)]],
    ids=["lapse", "stuck"],
)
def test_run_tells_of_motion_whatever_the_timestamps(tmp_path, stamps):
    done = ircur_command("run", write_video(tmp_path / "a.mkv", visit(), times=stamps))
    assert (told(done, "motion_start"), told(done, "motion_end")) == (1, 1)


def test_crammed_frames_give_a_warning_that_names_the_cure(tmp_path):
    write_video(tmp_path / "a.mkv", visit(), times=list(range(200)))
    assert "--fps" in ircur_command("scan", "a.mkv", cwd=tmp_path).stderr
    assert times(scan(tmp_path, "a.mkv", "--fps=10")[1])[:, 0] == pytest.approx([12], abs=0.4)


def test_with_a_rate_a_folder_of_frames_is_a_video_with_lines(tmp_path):
    (tmp_path / "frames").mkdir()
    for index, frame in enumerate(visit(seconds=8, start=4)):
        cv2.imwrite(str(tmp_path / f"frames/{index}.png"), frame)
    (event,) = scan(tmp_path, "frames", "--fps=10", "--line=gate=[[0.4,0],[0.4,1]]")[1]
    assert (event["start"], event["lines"]) == (pytest.approx(4, abs=0.4), ["gate"])


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_a_key_frame_that_lacks_packets_is_no_motion(tmp_path, share):
    frames = (cv2.resize(frame, (320, 240)) for frame in visit(seconds=8, start=99))
    path = write_video(tmp_path / "a.ts", frames, preset="veryfast", key_seconds=2)
    place, size, _ = [each for each in packets_of(path) if each[2]][2]
    data, at = path.read_bytes(), place + int(size * share) // 188 * 188
    path.write_bytes(data[:at] + data[at + 3 * 188 :])
    done = ircur_command("run", path)
    assert (told(done, "motion_start"), "damaged" in done.stderr) == (0, True)


@pytest.mark.parametrize(
    "name",
    [
        *("ch1_20260501_220005", "2026-05-01 22-00-05", "VID20260501220005", "cam-2026.05.01-22.00.05.123"),
        *(
            "2026-05-01T22_00_05",
            "Door 2026-05-01 at 10.00.05 PM",
            "01.05.2026_22h00m05s",
            "2026_0501_220005_001",
            "260501_220005",
            "A260501220005",
            "26-05-01 22-00-05",
            "01.05.26 22.00.05",
        ),
    ],
)
def test_a_time_in_a_name(name):
    assert times_in_name(name) == [datetime(2026, 5, 1, 22, 0, 5)]


@pytest.mark.parametrize(
    "name",
    [
        "1777672805",
        "cam-1777672805.123456-ab12cd",
        "1777672805123",
        "PXL_20260501_220005123",
        "2026-05-01/22/door/00.05",
    ],
)
def test_a_time_in_utc(name):
    assert times_in_path(Path(f"{name}.mp4"), is_video=True) == [datetime(2026, 5, 1, 22, 0, 5, tzinfo=UTC)]


@pytest.mark.parametrize(
    "path",
    [
        *("Camera1/2026-05-01/22-00-05", "2026/05/01/220005", "20260501/door/ch1_22-00-05"),
        *("2026-05-01/001/dav/22/22.00.05-22.01.00[M]", "2026-05-01/01-05-2026 22-00-05"),
    ],
)
def test_a_date_in_a_folders_name(path):
    assert times_in_path(Path(f"{path}.mp4"), is_video=True) == [datetime(2026, 5, 1, 22, 0, 5)]


@pytest.mark.parametrize(
    "path",
    ["IMG_20260501_0042", "20261301_220005", "GOPR2026", "0000000017", "2026-05-01/000017", "card/22-00-05"],
)
def test_a_counter_or_half_a_time_is_none(path):
    assert times_in_path(Path(f"{path}.mp4"), is_video=True) == []


def test_a_date_that_could_be_swapped_is_named_as_a_doubt(tmp_path, clip):
    shutil.copy(clip, tmp_path / "01-05-2026 22-00-05.mp4")
    done, (event,) = scan(tmp_path, ".")
    assert (event["time"], "5 January 2026 or 1 May 2026" in done.stderr) == (None, True)


@pytest.mark.parametrize(
    ("name", "header", "zone", "wanted"),
    [
        ("VID_20260501_220000", "20:02:00", None, "22:00:00+02:00"),
        ("VID_20260501_220000", "20:02:01", "Europe/Paris", "22:00:00+02:00"),
        ("VID_20260501_220000", "16:32:00", None, "22:00:00+05:30"),
        ("PXL_20260501_200000123", "20:02:00", "Europe/Paris", "22:00:00+02:00"),
        ("ch1_20260501_150000", "20:00:00", None, "15:00:00-05:00"),
        ("2026-05-01 22-00", "20:00:40", None, "22:00:40+02:00"),
        ("ch1_20260501_220000", "22:00:00", "Europe/Paris", "22:00:00+02:00"),
        ("01-05-2026 22-00-00", "20:00:00", None, "22:00:00+02:00"),
        ("from Android", "20:02:00", "Europe/Paris", "22:00:00+02:00"),
    ],
)
def test_a_name_and_a_header_together(tmp_path, name, header, zone, wanted):
    """The video takes two minutes."""
    tags = {"creation_time": f"2026-05-01T{header}Z"} | (
        {"com.android.version": "14"} if "Android" in name else {}
    )
    path = write_video(tmp_path / f"{name}.mp4", [picture(0)] * 120, fps=1, tags=tags)
    with open_file(path) as container:
        start = start_of(container, path, zone and zone_named(zone))
    assert told_time(start.moment, 0, start.zone).isoformat() == f"2026-05-01T{wanted}"


@pytest.mark.parametrize(
    ("flags", "time"),
    [([], "2024-05-01T06:00:12-04:00"), (["--time-zone= europe/PARIS"], "2024-05-01T10:00:12+02:00")],
)
def test_every_output_has_one_time_of_day(tmp_path, flags, time):
    shutil.move(write_video(tmp_path / "b.mp4", visit(), tags=TEN_UTC), tmp_path / "a.mp4")
    done, (event,) = scan(
        tmp_path, "a.mp4", *flags, "--csv=e.csv", "--report=r.html", zone="America/New_York"
    )
    assert event["time"] == next(csv.DictReader((tmp_path / "e.csv").open()))["time"] == time
    assert all(time[11:19] in text for text in (done.stdout, (tmp_path / "r.html").read_text("utf-8")))


def test_an_unknown_zone_names_a_known_one(clip):
    assert "Europe/Paris" in ircur_command("scan", clip, "--time-zone=Paris").stderr
