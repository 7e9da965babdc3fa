import sys

import pytest

from ircur.adapters.sources.opening import recording
from ircur.adapters.sources.source import Frame
from ircur.daemon.worker.repetition import Repetition
from support.daemon import Daemon
from support.scenes import footage
from support.videos import picture, write_traffic, write_video


@pytest.mark.parametrize(("codec", "hung"), [("libx264", False), ("libx264", True), ("libx265", True)])
def test_a_hung_picture_is_told_from_a_live_one_through_an_encoder(tmp_path, codec, hung):
    frames = [frame for _, frame, _ in footage(12, fps=10, noise=4)]
    path = write_video(tmp_path / "a.mkv", [frames[0]] * 120 if hung else frames, codec)
    repetition = Repetition()
    for frame in recording(path).frames():
        frame.arrival = frame.source_time
        seconds = repetition.unchanged_seconds(frame)
    assert seconds > 8 if hung else seconds < 2


def test_it_shows_in_the_status_and_a_metric_and_the_camera_stays_up(tmp_path):
    hung = {"source": write_traffic(tmp_path / "a.mp4", 10, traffic=False), "loop": True}
    hasty = "import ircur.daemon.hub.camera as c, ircur.__main__ as m; c.REPEATING_SECONDS = 2; m.main()"
    with Daemon(tmp_path, {"door": hung}, command=[sys.executable, "-c", hasty]) as daemon:
        (status, *_) = daemon.until(
            lambda: [each for each in daemon.events("door", "status") if each.repeating], 90
        )
        assert (status.up, status.unchanged_seconds >= 2) == (True, True)
        assert daemon.metric("picture_unchanged_seconds", camera="door") >= 2


def test_a_picture_that_changes_only_now_and_then_is_not_unchanged():
    repetition = Repetition()
    for index in range(600):
        frame = Frame(picture(2 + index // 50 % 4 / 2), arrival=index / 10)
        assert repetition.unchanged_seconds(frame) <= 5
