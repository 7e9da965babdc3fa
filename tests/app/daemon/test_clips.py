"""The daemon keeps a clip of each motion."""

import json
import os
import stat
from pathlib import Path

import av
import numpy as np
import psutil
import pytest

from support.cameras import RtspCamera, imagezmq_camera, mjpeg_camera
from support.daemon import Daemon, ircur_command
from support.videos import picture, read_video, write_traffic, write_video

pytestmark = pytest.mark.release


def has_the_block(frames):
    return [np.abs(frame.astype(int) - picture(0)).max(axis=2)[75:105].mean() > 12 for frame in frames]


def first_clip(daemon, camera="door"):
    return Path(daemon.until(lambda: daemon.events(camera, "clip"), 60)[0].file)


def test_a_clip_is_the_cameras_own_packets_from_a_distant_key_frame(tmp_path):
    frames = [picture(index / 10 - 5, traffic=index < 100) for index in range(200)]
    file = write_video(tmp_path / "camera.mp4", frames, key_seconds=8)
    with (
        RtspCamera(file) as camera,
        Daemon(tmp_path, {"door": {"source": camera.url, "clips": True}}) as daemon,
    ):
        clip = first_clip(daemon)
        (event,), (start,) = daemon.events("door", "clip"), daemon.events("door", "motion_start")
        listed, served = daemon.request("/api/cameras/door/clips"), f"/api/cameras/door/clips/{clip.name}"
        assert [each["file"] for each in listed.json] == [clip.name]
        assert daemon.request(served).body == clip.read_bytes()
        assert daemon.request(served, Range="bytes=0-9").status == 206
        (clip.parent / "20200101T000000.000Z.mp4").symlink_to(daemon.file)
        for name in (
            "..%2F..%2Fircur.toml",
            "%2Fetc%2Fpasswd",
            f"{clip.stem}.json",
            "20200101T000000.000Z.mp4",
        ):
            assert daemon.request(f"/api/cameras/door/clips/{name}").status == 404
        assert daemon.request(f"/api/cameras/..%2Fclips%2Fdoor/clips/{clip.name}").status == 404
    assert event.start < start.received_at - 1.5 < start.received_at + 2 < event.end
    assert np.array_equal(read_video(clip)[:100], read_video(file)[:100])
    record = json.loads(clip.with_suffix(".json").read_text())
    assert [each["type"] for each in record["events"]] == ["motion_start", "motion_end"]
    kept = clip.parent, clip, clip.with_suffix(".jpg"), clip.with_suffix(".json")
    assert [stat.S_IMODE(path.stat().st_mode) for path in kept] == [0o700, 0o600, 0o600, 0o600]


def test_jpegs_are_copied_and_bare_frames_are_encoded(tmp_path):
    with mjpeg_camera() as url, imagezmq_camera(replies=False, jpeg=False) as source:
        cameras = {name: {"source": each, "clips": True} for name, each in (("door", url), ("pi", source))}
        with Daemon(tmp_path, cameras) as daemon:
            clips = first_clip(daemon), first_clip(daemon, "pi")
    for clip, codec in zip(clips, ("mjpeg", "h264"), strict=True):
        with av.open(str(clip)) as container:
            assert container.streams.video[0].codec_context.name == codec
            assert container.duration / av.time_base > 4
        assert sum(has_the_block(read_video(clip))) >= 12


def test_a_clip_plays_though_the_daemon_was_killed(tmp_path):
    pacing = [picture(2 + abs(index % 36 - 18) / 10, traffic=index > 15) for index in range(600)]
    camera = {"source": write_video(tmp_path / "pacing.mp4", pacing), "loop": True, "clips": True}
    with Daemon(tmp_path, {"door": camera}) as daemon:
        daemon.until(lambda: daemon.events("door", "motion_start"), 60)
        daemon.next_masks("door", 60)
    (clip,) = tmp_path.glob("clips/door/*.mp4")
    assert sum(has_the_block(read_video(clip))) >= 35
    assert clip.with_suffix(".jpg").exists()


def test_only_our_own_oldest_clips_are_deleted(tmp_path, clip):
    folder = tmp_path / "clips/door"
    folder.mkdir(parents=True)
    theirs = [
        folder / name for name in ("holiday.mp4", "20190101T000000.000Z.mp4", "20190101T000000.000Z.json")
    ]
    ours = [folder / f"20200101T00000{number}.000Z.mp4" for number in range(2)]
    for path in (*theirs, *ours):
        path.write_bytes(bytes(600_000))
    for path in ours:
        path.with_suffix(".json").write_text(
            json.dumps({"ircur_clip": 1, "file": path.name, "start": 0, "end": 1})
        )
    with Daemon(
        tmp_path, {"door": {"source": clip, "loop": True, "clips": True}}, "clips_max_gb = 0.001"
    ) as daemon:
        new = first_clip(daemon)
    assert [path.exists() for path in (*theirs, *ours, new)] == [True, True, True, False, True, True]


@pytest.mark.parametrize("fault", ["full", "hung"])
def test_masks_go_on_whatever_the_disk_does(tmp_path, fault):
    file = write_video(tmp_path / "camera.mp4", [picture(index / 5) for index in range(25)], fps=5)
    top = "clips_max_gb = 1e-6" * (fault == "hung")
    if fault == "hung":  # reading this record never ends
        (tmp_path / "clips/door").mkdir(parents=True)
        os.mkfifo(tmp_path / "clips/door/20200101T000000.000Z.json")
        (tmp_path / "clips/door/20200101T000000.000Z.mp4").write_bytes(bytes(2000))
    with Daemon(tmp_path, {"door": {"source": file, "loop": True, "clips": True}}, top) as daemon:
        daemon.next_masks("door", seconds=90)
        worker = daemon.worker_of(file)
        if fault == "full":
            worker.rlimit(psutil.RLIMIT_FSIZE, (4000, psutil.RLIM_INFINITY))
            daemon.until(
                lambda: daemon.metric("clip_failures_total", camera="door") and "a clip in" in daemon.log(),
                40,
            )
            worker.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
            assert read_video(first_clip(daemon))
        else:
            daemon.until(lambda: len(daemon.events("door", "motion_end")) >= 2, 40)
            assert not daemon.events("door", "clip")
        daemon.assert_missed_nothing("door")
        assert daemon.stop() == 0


@pytest.mark.parametrize(
    ("tweak", "is_served"), [("idr-recovery-sei=1", True), ("repeat-headers=1:opt-qp-pps=1", False)]
)
def test_an_h265_camera_gives_masks_and_a_clip_that_decodes_as_its_stream_does(tmp_path, tweak, is_served):
    """The server itself garbles parameter sets that change, so those come from the file."""
    file = write_traffic(tmp_path / "a.mp4", 12, codec="libx265", x265=f"bframes=0:open-gop=0:{tweak}")
    source = {frame.tobytes() for frame in read_video(file)}
    with RtspCamera(file, "h265") as camera:
        flags = "--out=m.mkv", "--clips=clips", "--max-frames=75"
        done = ircur_command("run", camera.url if is_served else file, *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert sum(mask.any() for mask in read_video(tmp_path / "m.mkv", "gray")) >= 15
    clip = min(tmp_path.glob("clips/camera/*.mp4"))
    frames = read_video(clip)
    assert sum(has_the_block(frames)) >= 15
    assert all(frame.tobytes() in source for frame in frames)
    with av.open(str(clip)) as container:
        for data in (bytes(packet) for packet in container.demux(video=0)):
            while data:  # a filler unit, of type 38, may hold nothing but filling
                assert data[4] >> 1 != 38
                data = data[4 + int.from_bytes(data[:4]) :]
