"""One contract for every source."""

import errno
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote

import av
import cv2
import numpy as np
import pytest

from ircur.adapters.drawing import to_bgr
from ircur.adapters.media.containers import open_input
from ircur.adapters.sources.device import Device, device_call
from ircur.adapters.sources.opening import source_for
from ircur.adapters.sources.options import SourceOptions
from support.cameras import PASSWORD, RtspCamera, failure, first_frames, imagezmq_camera, mjpeg_camera
from support.daemon import ircur_command
from support.machine import free_port
from support.videos import picture, write_traffic

LOGIN = {"username": "admin", "password": PASSWORD}
KINDS = [
    *("file", "folder", "loop", "rtsp", "rtsp h265", "rtsp udp", "rtsp basic", "rtsp digest", "rtsps"),
    *("mjpeg", "mjpeg login", "mjpeg tls", "zmq sub", "zmq sub jpeg", "zmq rep", "zmq rep jpeg"),
]


@pytest.fixture
def options(request, tmp_path, long_clip, pem):
    """Those of a source that shows `picture`."""
    kind, *traits = request.param.split()
    with ExitStack() as stack:
        if kind == "folder":
            for index in range(12):
                cv2.imwrite(str(tmp_path / f"{index}.png"), picture(index / 10))
            yield {"source": str(tmp_path)}
        elif kind.startswith("rtsp"):
            file, codec = (
                (write_traffic(tmp_path / "a.mp4", 20, codec="libx265"), "h265")
                if "h265" in traits
                else (long_clip, "h264")
            )
            auth = next((trait for trait in traits if trait in ("basic", "digest")), "")
            camera = stack.enter_context(RtspCamera(file, codec, auth, pem if kind == "rtsps" else ""))
            given = {"source": camera.url, "ca_file": pem, "transport": "udp" if "udp" in traits else "tcp"}
            yield given | (LOGIN if auth else {})
        elif kind == "mjpeg":
            url = stack.enter_context(mjpeg_camera(pem if "tls" in traits else None, "login" in traits))
            yield {"source": url, "ca_file": pem} | (LOGIN if "login" in traits else {})
        elif kind == "zmq":
            yield {"source": stack.enter_context(imagezmq_camera("rep" in traits, "jpeg" in traits))}
        else:
            yield {"source": str(long_clip), "loop": kind == "loop"}


@pytest.mark.parametrize("options", KINDS, indirect=True)
def test_a_source_gives_its_pictures_in_order(options):
    source = source_for(SourceOptions(**options))
    frames = first_frames(source)
    assert len(frames) == 5
    assert source.description.codec
    for frame in frames:
        assert not frame.damaged
        assert np.abs(to_bgr(frame.image)[:70] - picture(0)[:70].astype(int)).mean() < 9
    times = [frame.source_time for frame in frames if frame.source_time is not None]
    assert times == sorted(times)


@pytest.mark.parametrize(
    "options",
    ["folder", "loop", "rtsp digest", "rtsps", "mjpeg login", "zmq sub", "zmq rep jpeg"],
    indirect=True,
)
def test_run_takes_it_with_the_password_off_the_command_line(options, tmp_path, monkeypatch):
    if password := options.pop("password", None):
        monkeypatch.setenv("CAMERA_PASSWORD", password)
        options["password_env"] = "CAMERA_PASSWORD"
    flags = [
        f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}")
        for key, value in options.items()
    ]
    done = ircur_command("run", options["source"], *flags[1:], "--max-frames", 6, "--out", tmp_path / "masks")
    assert done.returncode == 0, done.stderr
    assert len(list(Path(done.stdout.partition("wrote ")[2].strip()).glob("*.png"))) == 6


def test_the_demo_and_a_loop_are_paced_like_cameras(tmp_path):
    loop = {"source": str(write_traffic(tmp_path / "a.mp4", 1, fps=15)), "loop": True}
    for options in {"source": "demo:"}, loop:
        frames = first_frames(source_for(SourceOptions(**options)), 20)
        assert frames[-1].source_time - frames[0].source_time == pytest.approx(19 / 15, abs=0.01)
        assert frames[-1].arrival - frames[0].arrival > 0.7


def test_a_device_goes_through_ffmpegs_device_path():
    frames = first_frames(Device("lavfi", "testsrc=size=96x64:rate=30", {}))
    assert [to_bgr(frame.image).shape for frame in frames] == [(64, 96, 3)] * 5


@pytest.mark.parametrize(
    ("platform", "source", "driver", "name", "key"),
    [
        ("linux", "1", "v4l2", "/dev/video1", "input_format"),
        ("linux", "/dev/v4l/by-id/cam", "v4l2", "/dev/v4l/by-id/cam", "input_format"),
        ("darwin", "0", "avfoundation", "0:none", "pixel_format"),
        ("win32", "device:USB Camera", "dshow", "video=USB Camera", "vcodec"),
    ],
)
def test_each_platform_gets_its_own_device(platform, source, driver, name, key):
    options = SourceOptions(source=source, size="640x480", rate=15, pixel_format="mjpeg")
    assert device_call(options, platform) == (
        driver,
        name,
        {"video_size": "640x480", "framerate": "15", key: "mjpeg"},
    )


def test_an_absent_device_or_camera_is_explained():
    assert "camera" in str(failure(source="/dev/video987"))
    assert "refused the connection" in str(failure(source=f"rtsp://127.0.0.1:{free_port()}/stream"))


@pytest.mark.parametrize("options", ["rtsp basic", "rtsp digest", "mjpeg login"], indirect=True)
def test_a_wrong_password_and_a_wrong_path_are_told_apart(options):
    wrong = failure(**options | {"password": "hunter2"})
    assert (wrong.login, "password" in str(wrong), wrong.__context__) == (True, True, None)
    assert "hunter2" not in repr(wrong)
    assert "spaces count" in str(failure(**options | {"password": PASSWORD + " "}))
    assert "path" in str(failure(**options | {"source": options["source"].rpartition("/")[0] + "/other"}))


@pytest.mark.parametrize("options", ["rtsps", "mjpeg tls"], indirect=True)
def test_an_unknown_certificate_is_refused_unless_allowed(options):
    assert "ca_file" in str(failure(source=options["source"]))
    assert first_frames(source_for(SourceOptions(source=options["source"], verify_tls=False)), 1)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (quote(PASSWORD, safe=""), PASSWORD),
        *((raw, raw) for raw in ("p@ss", "a/b#c?d", "12/34", "50%", "a:b@c/d")),
    ],
)
def test_a_password_in_the_url_is_encoded_once_and_never_shown(written, meant):
    options = SourceOptions(source=f"rtsp://admin:{written}@camera.example:554/live?x=1")
    assert (options.address, options.login()) == ("rtsp://camera.example:554/live?x=1", ("admin", meant))
    assert options.shown == "rtsp://camera.example:554"
    assert written not in repr(options)


def test_a_device_that_says_try_again_is_tried_again(monkeypatch):
    class Impatient:
        """As AVFoundation is, whenever it has no frame ready."""

        def __init__(self, *arguments, **options):
            self._container = open_input(*arguments, **options)
            self.streams = self._container.streams

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self._container.close()

        def demux(self, stream):
            yield next(self._container.demux(stream))
            raise av.BlockingIOError(errno.EAGAIN, "Resource temporarily unavailable")

    monkeypatch.setattr("ircur.adapters.sources.device.open_input", Impatient)
    assert len(first_frames(Device("lavfi", "testsrc=size=96x64:rate=30", {}))) == 5
