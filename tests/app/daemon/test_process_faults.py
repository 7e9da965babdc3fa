"""What the machine does to a daemon. In every case the other camera misses nothing."""

import shutil
import signal
import stat
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from support.daemon import Daemon
from support.videos import picture, write_video

pytestmark = pytest.mark.release
SAVING = 'state_dir = "state"\ncheckpoint_seconds = 0.5'


@pytest.fixture
def cameras(long_clip, bystander):
    return {"door": {"source": long_clip, "loop": True}, "other": bystander}


def first_of_a_new_stream(daemon, camera, old):
    return daemon.until(lambda: [mask for mask in daemon.masks(camera) if mask.stream != old.stream], 30)[0]


def gone(processes):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_a_worker_is_restarted_from_its_checkpoint(tmp_path, cameras, long_clip, blow):
    with Daemon(tmp_path, cameras, SAVING) as daemon:
        daemon.until(lambda: daemon.metric("checkpoints_written_total", camera="door"), 90)
        worker, processed = (
            daemon.worker_of(long_clip),
            daemon.metric("frames_processed_total", camera="door"),
        )
        worker.send_signal(blow)
        first = first_of_a_new_stream(daemon, "door", daemon.masks("door")[0])
        assert (first.seq, first.state, gone([worker])) == (0, "ready", True)
        assert daemon.metric("worker_restarts_total", camera="door") == 1
        assert daemon.metric("frames_processed_total", camera="door") > processed
        daemon.assert_missed_nothing("other")


def test_after_sigkill_no_worker_is_left_and_the_next_start_resumes(tmp_path, clip):
    scene = shutil.copy(clip, tmp_path / "scene.mp4")
    cameras = {"same": {"source": clip, "loop": True}, "moved": {"source": scene, "loop": True}}
    with Daemon(tmp_path, cameras, SAVING.replace("0.5", "0.1")) as daemon:
        daemon.until(
            lambda: all(daemon.metric("checkpoints_written_total", camera=name) for name in cameras), 90
        )
        family, old = daemon.family(), {name: daemon.masks(name)[0] for name in cameras}
        daemon.workers()[0].suspend()
        daemon.process.kill()
        daemon.process.wait()
        daemon.until(lambda: gone(family), 10)
        half_written = tmp_path / "state/.same.ircur.abc.partial"
        half_written.write_bytes((tmp_path / "state/same.ircur").read_bytes()[:999])
        write_video(scene, [picture(0)[::-1, ::-1]] * 50)
        daemon.start()
        assert first_of_a_new_stream(daemon, "same", old["same"]).state == "ready"
        assert first_of_a_new_stream(daemon, "moved", old["moved"]).state == "relearning"
        daemon.ready("moved")
        assert not any(mask.boxes for mask in daemon.masks("moved") if mask.stream != old["moved"].stream)
        assert not half_written.exists()


def test_a_damaged_checkpoint_is_set_aside(tmp_path, cameras):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/door.ircur").write_bytes(b"PK and no more")
    with Daemon(tmp_path, cameras, SAVING) as daemon:
        daemon.until(lambda: daemon.metric("checkpoints_written_total", camera="door"), 90)
        assert daemon.metric("checkpoint_failures_total", camera="door") == 1
        assert "warning door: " in daemon.log()
        assert (tmp_path / "state/door.ircur.damaged-1").read_bytes() == b"PK and no more"
        daemon.assert_missed_nothing("other")


@pytest.mark.parametrize("trouble", ["full", "not writable"])
def test_masks_go_on_when_checkpoints_cannot_be_written(tmp_path, cameras, long_clip, trouble):
    with Daemon(tmp_path, cameras, SAVING) as daemon:
        daemon.until(lambda: daemon.metric("checkpoints_written_total", camera="door"), 90)
        if trouble == "full":
            daemon.worker_of(long_clip).rlimit(psutil.RLIMIT_FSIZE, (9000, 9000))
        else:  # a mode would not stop root
            (tmp_path / "state").rename(tmp_path / "old")
            (tmp_path / "state").symlink_to("/proc")
        daemon.until(lambda: daemon.metric("checkpoint_failures_total", camera="door") >= 3)
        assert daemon.log().count("door: cannot write a checkpoint") == 1
        daemon.assert_missed_nothing("door")
        daemon.assert_missed_nothing("other")


STEPPING_CLOCK = """
import time
real = time.time
time.time = lambda: real() + (0, 86_400, -86_400)[int(time.monotonic() / 1.5) % 3]
"""


def test_a_step_of_the_wall_clock_fires_no_time_out_and_stalls_no_timer(tmp_path, cameras):
    (tmp_path / "sitecustomize.py").write_text(STEPPING_CLOCK)
    with Daemon(tmp_path, cameras, SAVING, environment={"PYTHONPATH": str(tmp_path)}) as daemon:
        daemon.ready("door")
        masks = daemon.next_masks("door", 75)
        assert {round((mask.received_at - time.time()) / 86_400) for mask in masks} == {-1, 0, 1}
        assert not daemon.events("door", "camera_down")
        assert len(daemon.events("door", "status")) >= 2
        assert daemon.metric("checkpoints_written_total", camera="door") >= 8
        daemon.assert_missed_nothing("other")


def test_sigterm_saves_and_exits_within_five_seconds(tmp_path, cameras, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("t")
    with Daemon(tmp_path, cameras, 'state_dir = "state"', environment={"TMPDIR": str(scratch)}) as daemon:
        daemon.until(lambda: daemon.events("door", "motion_start"), 90)
        family = daemon.family()
        assert daemon.stop() == 0
        assert stat.S_IMODE((tmp_path / "state/door.ircur").stat().st_mode) == 0o600
        daemon.until(lambda: gone(family) and daemon.events("door", "motion_end"))
        assert "Traceback" not in daemon.log()
        assert not list(scratch.iterdir())


def test_sigterm_does_not_wait_for_a_hung_worker(tmp_path, cameras, long_clip):
    with Daemon(tmp_path, cameras) as daemon:
        daemon.ready("door")
        daemon.worker_of(long_clip).suspend()
        assert daemon.stop() == 0


def test_sighup_restarts_only_what_has_changed(tmp_path, cameras, bystander):
    with Daemon(tmp_path, cameras | {"old": bystander}) as daemon:
        daemon.ready("door", "old")
        before = daemon.masks("door")[0]
        changed = cameras | {"door": cameras["door"] | {"encoding": "none"}, "new": bystander}
        daemon.reload(changed)
        assert first_of_a_new_stream(daemon, "door", before).mask is None
        daemon.next_masks("new")
        assert {sample.labels.get("camera") for sample in daemon.samples()} == {None, "door", "new", "other"}
        daemon.reload(changed | {"other": bystander | {"sensitivty": 1}})
        daemon.until(lambda: "the old settings stay" in daemon.log())
        assert "did you mean sensitivity" in daemon.log()
        daemon.assert_missed_nothing("new")
        daemon.assert_missed_nothing("other")
        assert len(daemon.workers()) == 3


def test_reloads_and_scrapes_add_no_threads_to_the_hub(tmp_path, cameras):
    with Daemon(tmp_path, cameras) as daemon:
        daemon.ready(*cameras)
        before = daemon.family()[0].num_threads()
        with ThreadPoolExecutor(12) as scrapers:
            replies = scrapers.map(daemon.request, ["/metrics"] * 48)
            daemon.reload(cameras)
            assert {reply.status for reply in replies} == {200}
        daemon.until(lambda: "reloaded" in daemon.log())
        assert daemon.family()[0].num_threads() == before
        daemon.assert_missed_nothing("other")
