"""Files as recorders and editors really leave them. In each, the block crosses from 12 s to 14 s."""

import struct

import av
import numpy as np

from support.scenes import grain
from support.videos import picture, write_video

B_FRAMES = {"preset": "veryfast", "b_frames": 3}


def visit(fps=10, seconds=20, start=12):
    rng = np.random.default_rng(0)
    for t in np.arange(seconds * fps) / fps:
        frame = picture(t - start + 2, traffic=start <= t < start + 2)
        yield (frame + grain(frame.shape, rng)).clip(0, 255).astype(np.uint8)


def trimmed(path):
    """An edit list hides the first 8 s."""
    whole = write_video(path.with_suffix(".mov"), visit(seconds=28, start=20), key_seconds=10)
    with av.open(str(whole)) as source, av.open(str(path), "w") as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        for packet in source.demux(video=0):
            if packet.size:
                shift = int(8 / packet.time_base)
                packet.pts, packet.dts, packet.stream = packet.pts - shift, packet.dts - shift, stream
                target.mux(packet)
    whole.unlink()


def packets_of(path):
    with av.open(str(path)) as video:
        return [
            (packet.pos, packet.size, packet.is_keyframe) for packet in video.demux(video=0) if packet.size
        ]


def between_key_frames(path):
    """A transport stream that begins 8 s before its first key frame."""
    write_video(path, visit(seconds=30, start=22), key_seconds=10)
    data, places = path.read_bytes(), packets_of(path)
    path.write_bytes(data[: 3 * 188] + data[places[20][0] :])


def joined(path):
    """Two transport streams, whose times each start again."""
    frames = list(visit())
    path.write_bytes(b"".join(write_video(path, part).read_bytes() for part in (frames[:70], frames[70:])))


def dahua(path):
    """Each frame carries its local time, from 10:00:00 on 1 May 2024."""
    coder = av.CodecContext.create("libx264", "w")
    coder.width, coder.height, coder.pix_fmt, coder.framerate = 160, 120, "yuv420p", 10
    coder.options = {"tune": "zerolatency", "preset": "ultrafast", "g": "20"}
    with path.open("wb") as file:
        for index, image in enumerate(visit()):
            frame = av.VideoFrame.from_ndarray(image, "bgr24")
            frame.pts = index
            for packet in coder.encode(frame):
                date = 24 << 26 | 5 << 22 | 1 << 17 | 10 << 12 | index // 10
                more = struct.pack("<BxxxHHBxBB", 0x82, 160, 120, 0x81, 8, 10) * packet.is_keyframe
                length = 32 + len(more) + packet.size
                head = struct.pack(
                    "<BxxxIIIHBx", 0xFC + packet.is_keyframe, index, length, date, index * 100, len(more)
                )
                file.write(b"DHAV" + head + more + bytes(packet) + b"dhav" + struct.pack("<I", length))


def _plain(fps=10, **options):
    return lambda path: write_video(path, visit(fps), fps=fps, **options)


RECORDERS = {
    "trimmed.mp4": trimmed,
    "late.ts": between_key_frames,
    "joined.ts": joined,
    "recorder.dav": dahua,
    "slow.mp4": _plain(3, key_seconds=7, **B_FRAMES),
    "slow.mkv": _plain(3, key_seconds=7, **B_FRAMES),
    "reordered.avi": _plain(**B_FRAMES),
    "reordered.flv": _plain(**B_FRAMES),
    "reordered.h264": _plain(**B_FRAMES),
    "reordered.hevc": _plain(codec="libx265", b_frames=3),
    "divx.avi": _plain(codec="mpeg4", b_frames=2),
    "dvd.mpg": _plain(25, codec="mpeg2video", b_frames=2),
    "windows.asf": _plain(codec="msmpeg4"),
    "bare.mjpeg": _plain(codec="mjpeg", pixels="yuvj420p"),
    "updates.ts": _plain(codec="libx265", x265="bframes=0:open-gop=0:repeat-headers=1:opt-qp-pps=1"),
}
