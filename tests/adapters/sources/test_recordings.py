"""Files and folders as people really have them."""

from contextlib import closing
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

import ircur
from ircur.adapters.drawing import to_bgr
from ircur.adapters.sinks.video_writer import SUFFIXES, VideoWriter
from ircur.adapters.sources.opening import recording
from ircur.adapters.sources.source import Description, SourceError
from support.videos import picture, read_video, write_traffic, write_video

FILES = {
    "h264.mp4": {},
    "h264.MOV": {},
    "h264.ts": {},
    "h265.mkv": {"codec": "libx265"},
    "mpeg2.ts": {"codec": "mpeg2video"},
    "mjpeg.avi": {"codec": "mjpeg", "pixels": "yuvj422p"},
    "10-bit.mp4": {"codec": "libx265", "pixels": "yuv420p10le"},
    "with sound: 12.00.mp4": {"audio": True},
    "variable.mkv": {"times": [index * 100 + index % 3 * 30 for index in range(50)]},
}


@pytest.mark.parametrize("name", FILES)
def test_an_ordinary_file_gives_every_frame_and_its_objects(name, tmp_path, caplog):
    frames, subtractor = (
        list(recording(write_traffic(tmp_path / name, **FILES[name])).frames()),
        ircur.Subtractor(),
    )
    results = [subtractor.process(frame.image, frame.source_time) for frame in frames]
    assert len(frames) == 50
    assert np.abs(np.subtract(results[30].boxes, [[64, 75, 20, 30]])).max() <= 3
    assert not results[15].boxes
    assert "cut short" not in caplog.text


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
def test_a_phones_display_matrix_is_followed(tmp_path, degrees, mirror):
    lying = np.rot90(picture(0)[:, :: -1 if mirror else 1], -degrees // 90)
    (frame,) = recording(
        write_video(tmp_path / "phone.mp4", [lying], rotation=degrees, mirror=mirror)
    ).frames()
    assert np.abs(to_bgr(frame.image) - picture(0).astype(int)).mean() < 9


@pytest.mark.parametrize("name", ["cut.mp4", "cut.mkv", "cut.avi"])
def test_a_recording_cut_short_gives_its_good_frames_and_a_warning(name, tmp_path, caplog):
    path = write_traffic(tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
    frames = list(recording(path).frames())
    assert 20 <= len(frames) < 50
    assert not any(frame.damaged for frame in frames)
    assert "cut short" in caplog.text


def test_a_folder_is_read_in_the_order_of_its_numbers(tmp_path, caplog):
    for number in range(1, 13):
        cv2.imwrite(str(tmp_path / f"Frame{number}.JPG"), np.full((20, 30, 3), 20 * number, np.uint8))
    for stray in ("Thumbs.db", "._Frame1.JPG", "notes 1.txt", "Frame7 copy.png"):
        (tmp_path / stray).write_text("stray")
    levels = [round(to_bgr(frame.image).mean() / 20) for frame in recording(tmp_path).frames()]
    assert levels == list(range(1, 13))
    assert "Frame7 copy.png" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"), [(None, "does not exist"), (b"", "no video"), (b"text" * 99, "no video")]
)
def test_what_is_no_video_is_explained(tmp_path, content, message):
    if content is not None:
        (tmp_path / "a.mp4").write_bytes(content)
    with pytest.raises(SourceError, match=message):
        list(recording(tmp_path / "a.mp4").frames())


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_masks_are_written_without_loss(tmp_path, suffix):
    masks = np.random.default_rng(0).choice(np.uint8([0, 127, 255]), (6, 37, 51))
    writer = VideoWriter(tmp_path / f"masks{suffix}", False, Description(fps=29.97))
    for index, mask in enumerate(masks):
        writer.write(mask, index, index / 29.97)
    writer.close()
    assert np.array_equal(read_video(tmp_path / f"masks{suffix}", "gray"), masks)


@pytest.mark.parametrize(("degrees", "wanted"), [(0, 2), (90, 0.5)])
def test_written_video_keeps_the_shape_of_the_pixels(tmp_path, degrees, wanted):
    source = recording(write_traffic(tmp_path / "wide.mp4", 1, aspect=2, rotation=degrees))
    image = to_bgr(next(source.frames()).image)
    for suffix in SUFFIXES:
        for kind, written in ("overlay", image), ("masks", image[..., 0].copy()):
            with closing(VideoWriter(tmp_path / f"{kind}{suffix}", False, source.description)) as writer:
                writer.write(written, 0, 0)
            with av.open(str(writer.path)) as video:
                assert float(video.streams.video[0].sample_aspect_ratio) == wanted
        assert np.array_equal(read_video(writer.path, "gray")[0], image[..., 0])


def test_a_title_in_another_encoding_does_no_harm(tmp_path):
    path = write_traffic(tmp_path / "a.mkv", 1)
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"T\xfcr "))
    assert len(list(recording(path).frames())) == 10


@pytest.mark.parametrize("name", ["a.hevc", "a.mkv"])
def test_a_malformed_sei_loses_no_frame(tmp_path, name):
    sei = b"\x4e\x01\x05\xf0short\x80"  # it claims 240 bytes
    with (
        av.open(str(write_traffic(tmp_path / f"good-{name}", 2, codec="libx265"))) as good,
        av.open(str(tmp_path / name), "w") as bad,
    ):
        stream = bad.add_stream_from_template(good.streams.video[0])
        for index, packet in enumerate(each for each in good.demux() if each.size):
            lead = b"\0\0\0\1" if name == "a.hevc" else len(sei).to_bytes(4)
            spoilt = av.Packet(lead + sei + bytes(packet))
            spoilt.pts = spoilt.dts = index
            spoilt.stream, spoilt.time_base, spoilt.is_keyframe = (
                stream,
                Fraction(1, 10),
                packet.is_keyframe,
            )
            bad.mux(spoilt)
    assert [frame.damaged for frame in recording(tmp_path / name).frames()] == [False] * 20


def test_damaged_pictures_leave_standard_error_alone(tmp_path, capfd, caplog):
    for number, suffix in enumerate([".jpg", ".jpg", ".png", ".jpg"]):
        data = cv2.imencode(suffix, picture(0))[1].tobytes()
        spoilt = data[:900] + b"\xff\xd0" + bytes(600) + data[2500:]
        (tmp_path / f"{number}{suffix}").write_bytes(spoilt if number in (1, 2) else data)
    assert [frame.damaged for frame in recording(tmp_path).frames()] == [False, True, False]
    assert "2.png is left out: the picture is damaged" in caplog.text
    assert not capfd.readouterr().err
