"""How many H.264 cameras of 640×360 at 10 frames a second one daemon holds. Its subscriber shares its cores.

load.py BUSY_VIDEO EMPTY_VIDEO [CAMERAS ...] [--busy SHARE] [--seconds S] [--rtsp]
"""

import argparse
import itertools
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import av
import cv2
import numpy as np

from ircur.stream.precompiling import warm_up
from support.cameras import RtspCamera
from support.daemon import Daemon
from support.videos import write_video

FPS, SIZE, FRAMES = 10, (640, 360), 500


def camera_file(video, path):
    """The video's start, forwards and then backwards, so that it loops without a jump."""
    with av.open(str(video)) as container:
        step = max(1, round(container.streams.video[0].average_rate / FPS))
        chosen = itertools.islice(container.decode(video=0), 0, FRAMES, step)
        frames = [cv2.resize(frame.to_ndarray(format="bgr24"), SIZE) for frame in chosen]
    return write_video(path, 3 * (frames + frames[::-1]), preset="veryfast")


def brief(message):
    header = message.header
    return SimpleNamespace(
        kind=message.kind,
        camera=message.camera,
        state=header.get("state"),
        heard=time.time(),
        received=message.received_at,
    )


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def measure(folder, busy, empty, count, args):
    cameras = {f"camera{number}": busy if number < args.busy * count else empty for number in range(count)}
    with Daemon(Path(tempfile.mkdtemp(dir=folder)), cameras, 'state_dir = "state"', keep=brief) as daemon:
        daemon.until(
            lambda: len({each.camera for each in daemon.messages[-5000:] if each.kind == "mask"}) == count,
            120,
        )
        time.sleep(30)  # until the windows are full
        groups = daemon.workers(), daemon.family()[:1]
        before, start = [cpu_seconds(group) for group in groups], time.time()
        time.sleep(args.seconds)
        workers, hub = (
            (cpu_seconds(group) - old) / args.seconds for group, old in zip(groups, before, strict=True)
        )
        time.sleep(2)
        masks = [
            each
            for each in daemon.messages
            if each.kind == "mask" and 0 <= each.received - start < args.seconds
        ]
        memory = daemon.metric("memory_bytes") / 1e6
    shares = [sum(mask.camera == name for mask in masks) / FPS / args.seconds for name in cameras]
    delays = 1e3 * np.percentile([mask.heard - mask.received for mask in masks], [50, 99, 100])
    print(
        f"{count} cameras: {np.mean(shares):.1%} of the masks delivered, {min(shares):.0%} at worst; "
        f"delay {delays[0]:.0f} ms, 99% within {delays[1]:.0f} ms, all within {delays[2]:.0f} ms; "
        f"{memory:.0f} MB (PSS); cores: workers {workers:.2f}, hub {hub:.2f}",
        flush=True,
    )
    return memory


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs=2, type=Path, help="one that is busy, and one whose start is empty")
    parser.add_argument("counts", nargs="*", type=int, default=[16, 64, 128])
    parser.add_argument("--busy", type=float, default=0.25)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument(
        "--rtsp", action="store_true", help="from a server on the same cores, not looped files"
    )
    args = parser.parse_args()
    warm_up()  # a first compile would outlast the wait for the daemon
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        files = [camera_file(video, folder / f"{number}.mp4") for number, video in enumerate(args.videos)]
        sources = [
            stack.enter_context(RtspCamera(file)).url if args.rtsp else {"source": file, "loop": True}
            for file in files
        ]
        memories = [measure(folder, *sources, count, args) for count in args.counts]
    if len(memories) > 1:
        print(f"each further camera adds {np.polyfit(args.counts, memories, 1)[0]:.0f} MB")
