"""What RTSP and HTTP cameras do beyond sending a plain stream."""

import hashlib
import itertools
import re
import signal
import threading
import time
from contextlib import closing

import av
import cv2
import numpy as np
import pytest

from ircur.adapters.sources.opening import source_for
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import Frame
from support.cameras import (
    RtspCamera,
    failure,
    first_frames,
    frames_of,
    mjpeg_camera,
    scripted_server,
    write_certificate,
)
from support.daemon import ircur_command
from support.videos import picture, write_traffic

JPEG = cv2.imencode(".jpg", picture(0))[1].tobytes()
PICTURE = 200, {"Content-Type": "image/jpeg"}, JPEG
SDP = b"v=0\r\ns=-\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:one\r\n"


@pytest.fixture
def stranger():
    """Another host, which must hear nothing."""
    heard = []
    with scripted_server(lambda *request: heard.append(request) or (404, {}, b""), "127.0.0.2") as place:
        yield place
    assert not heard


@pytest.mark.parametrize(("scheme", "at"), [("rtsp", "OPTIONS"), ("rtsp", "DESCRIBE"), ("http", "GET")])
def test_a_redirect_to_another_host_is_refused_by_name(stranger, scheme, at):
    moved = 302, {"Location": f"{scheme}://admin:hunter2@{stranger}/a?token=hunter2"}, b""
    with scripted_server(lambda method, *_: moved if method == at else (200, {}, b"")) as place:
        message = str(failure(source=f"{scheme}://{place}/a"))
    assert ("302" in message, "another host, 127.0.0.2" in message, "hunter2" in message) == (
        True,
        True,
        False,
    )


def test_an_rtsp_redirect_within_the_host_is_followed(long_clip):
    with (
        RtspCamera(long_clip) as camera,
        scripted_server(lambda *_: (302, {"Location": camera.url}, b"")) as place,
    ):
        assert frames_of(1, source=f"rtsp://{place}/a")


@pytest.mark.parametrize(
    "entries",
    [
        "#EXTINF:1,\nhttp://{}/0.ts",
        "#EXT-X-STREAM-INF:BANDWIDTH=1000\nhttp://{}/low.m3u8",
        '#EXT-X-KEY:METHOD=AES-128,URI="http://{}/key"\n#EXTINF:1,\n0.ts',
        '#EXT-X-MAP:URI="//{}/init.mp4"\n#EXTINF:1,\n0.m4s',
    ],
    ids=["segment", "variant", "key", "header"],
)
def test_a_playlist_that_names_another_host_is_refused_by_name(stranger, entries, capfd):
    entries = entries if "STREAM-INF" in entries else f"#EXT-X-TARGETDURATION:1\n{entries}\n#EXT-X-ENDLIST"
    playlist = f"#EXTM3U\n{entries.format(stranger)}\n".encode()
    with scripted_server(lambda _, path, __: (200, {}, playlist if path == "/a.m3u8" else b"")) as place:
        assert "another host, 127.0.0.2" in str(failure(source=f"http://{place}/a.m3u8"))
    assert not capfd.readouterr().err


def test_no_other_format_reaches_another_host(stranger):
    script = f"ffconcat version 1.0\nfile http://{stranger}/0.ts\n".encode()
    with scripted_server(lambda *_: (200, {}, script)) as place:
        assert "does not answer with video" in str(failure(source=f"http://{place}/a"))


@pytest.mark.parametrize(
    ("scheme", "at", "status", "cause"),
    [
        *(("rtsp", method, 453, "bandwidth") for method in ("DESCRIBE", "SETUP", "PLAY")),
        ("rtsp", "SETUP", 461, 'transport = "udp"'),
        ("rtsp", "OPTIONS", 503, "unavailable"),
        ("http", "GET", 503, "unavailable"),
        ("http", "GET", 500, "own log"),
    ],
)
def test_a_refusal_names_its_cause(scheme, at, status, cause):
    session = {"Session": "1", "Transport": "RTP/AVP/TCP;unicast;interleaved=0-1"}

    def answer(method, *_):
        return (status, {}, b"") if method == at else (200, session, SDP * (method == "DESCRIBE"))

    with scripted_server(answer) as place:
        assert re.search(f"{status}.*({cause})", str(failure(source=f"{scheme}://{place}/a")))


def demanding_digest(algorithm, password, reply):
    def hashed(*parts):
        return hashlib.new(algorithm.replace("-", ""), ":".join(parts).encode()).hexdigest()

    def answer(method, path, headers):
        sent = dict(re.findall(r'(\w+)="?([^",]*)', headers["Authorization"] or ""))
        counted = sent.get("nc", ""), sent.get("cnonce", ""), "auth", hashed(method, path)
        if sent.get("response") == hashed(hashed("admin", "cam", password), "abc", *counted):
            return reply(method)
        return (
            401,
            {"WWW-Authenticate": f'Digest realm="cam", nonce="abc", qop="auth", algorithm={algorithm}'},
            b"",
        )

    return answer


@pytest.mark.parametrize(
    ("algorithm", "password"), [("MD5", "ü" * 200), ("SHA-256", "hunter2")], ids=["long", "SHA"]
)
def test_an_http_digest_works_with_sha_256_and_with_a_long_login(algorithm, password):
    with scripted_server(demanding_digest(algorithm, password, lambda _: PICTURE)) as place:
        login = {"source": f"http://{place}/a?b=1", "username": "admin"}
        assert len(frames_of(2, password=password, **login)) == 2
        assert "check the username and password" in str(failure(password="wrong", **login))


def test_a_right_rtsp_login_is_not_called_wrong(long_clip):
    def reply(method):
        return (453, {}, b"") if method == "SETUP" else (200, {}, SDP * (method == "DESCRIBE"))

    with scripted_server(demanding_digest("SHA-256", "hunter2", reply)) as place:
        message = str(failure(source=f"rtsp://admin:hunter2@{place}/a"))
    assert "SHA-256" in message or "453" in message  # the second, from an FFmpeg that can answer it
    with RtspCamera(long_clip, auth="digest", password="#" * 50) as camera:
        assert "at most 127 bytes" in str(failure(source=camera.url, username="admin", password="#" * 50))


@pytest.mark.parametrize("kind", ["rtsps", "https"])
def test_the_advice_on_a_certificate_for_another_name_works(kind, tmp_path, long_clip):
    pem = write_certificate(tmp_path / "camera.pem", "localhost")
    (tmp_path / "notepad.pem").write_text(pem.read_text(), "utf-16", newline="\r\n")
    with RtspCamera(long_clip, pem=pem) if kind == "rtsps" else mjpeg_camera(pem) as camera:
        url = getattr(camera, "url", camera)
        message = str(failure(source=url, ca_file=pem))
        assert ("does not name 127.0.0.1" in message, "ca_file" in message) == (True, False)
        assert frames_of(1, source=url.replace("127.0.0.1", "localhost"), ca_file=tmp_path / "notepad.pem")
        assert frames_of(1, source=url, ca_file=pem, verify_tls=False)


@pytest.mark.parametrize(("max_fps", "seconds"), [(None, 0.2), (2, 0.5)])
def test_a_url_of_one_picture_is_polled(max_fps, seconds):
    replies = itertools.chain([PICTURE, (200, PICTURE[1], b"no picture")], itertools.repeat(PICTURE))
    with scripted_server(lambda *_: next(replies)) as place:
        frames = frames_of(4, source=f"http://{place}/snapshot.cgi", max_fps=max_fps)
    assert frames[-1].arrival - frames[0].arrival > 3.5 * seconds
    assert {frame.source_time for frame in frames} == {None}


def test_an_mp4_over_http_may_have_its_index_last(tmp_path):
    data = write_traffic(tmp_path / "a.mov", 30, size=(640, 480)).read_bytes()

    def answer(_, __, headers):
        start = int(re.search(r"\d+", headers["Range"] or "0")[0])
        return 206 if start else 200, {"Accept-Ranges": "bytes", "Content-Type": "video/mp4"}, data[start:]

    with scripted_server(answer) as place:
        assert len(frames_of(source=f"http://{place}/a.mov")) == 5


def test_hls_is_paced_and_never_replayed(tmp_path):
    with (
        av.open(str(write_traffic(tmp_path / "a.ts", 20))) as whole,
        av.open(str(tmp_path / "all.m3u8"), "w", options={"hls_time": "1", "hls_list_size": "0"}) as parts,
    ):
        stream = parts.add_stream_from_template(whole.streams.video[0])
        for packet in (packet for packet in whole.demux() if packet.size):
            packet.stream = stream
            parts.mux(packet)
    started = time.monotonic()

    def answer(_, path, __):
        if path != "/live.m3u8":
            return 200, {}, (tmp_path / path[1:]).read_bytes()
        first = int(time.monotonic() - started)
        entries = "".join(f"#EXTINF:1,\nall{number}.ts\n" for number in range(first, first + 4))
        return 200, {}, f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:{first}\n{entries}".encode()

    with scripted_server(answer) as place:
        source = source_for(SourceOptions(source=f"http://{place}/live.m3u8", timeout_seconds=0.5))
        frames, again = first_frames(source, 45), first_frames(source, 5)
    assert np.allclose(np.diff([frame.source_time for frame in frames]), 0.1)
    assert np.median(np.diff([frame.arrival for frame in frames])) > 0.05
    assert again[0].source_time > frames[-1].source_time


def test_a_pause_shorter_than_the_timeout_is_outlasted(long_clip):
    def mjpeg():
        for pause in (0, 0, 0, 0, 2.4, 0, 0):
            time.sleep(pause)
            yield b"--x\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(JPEG), JPEG)

    with scripted_server(lambda *_: (200, {}, mjpeg())) as place:
        assert len(frames_of(6, source=f"http://{place}/a", timeout_seconds=3)) == 6
    with RtspCamera(long_clip) as camera:
        source = source_for(SourceOptions(source=camera.url, timeout_seconds=3))
        with closing(source.frames()) as frames:
            next(frames)
            camera.process.send_signal(signal.SIGSTOP)
            threading.Timer(2.4, camera.process.send_signal, [signal.SIGCONT]).start()
            assert all(isinstance(next(frames), Frame) for _ in range(20))


@pytest.mark.parametrize("name", ["a.mp4", "a.avi"])
def test_a_video_written_from_rtsp_plays_in_real_time(long_clip, tmp_path, name):
    with RtspCamera(long_clip) as camera:
        flags = "--max-frames", 25, "--overlay", tmp_path / name, "--out", tmp_path / "masks.mkv"
        assert ircur_command("run", camera.url, *flags).returncode == 0
    for written in (name, "masks.mkv"):
        with av.open(str(tmp_path / written)) as video:
            times = [float(each.dts * each.time_base) for each in video.demux() if each.size]
        assert 1.9 < times[-1] - times[0] < 4
