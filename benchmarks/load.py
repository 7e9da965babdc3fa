"""How many H.264 cameras of 640×360 at 10 frames a second one daemon holds. Its subscriber shares its cores.

load.py BUSY_VIDEO EMPTY_VIDEO [CAMERAS ...] [--busy SHARE] [--seconds S] [--rtsp] [--fps N]
load.py BUSY_VIDEO EMPTY_VIDEO CAMERAS --release DIR [--rounds N]

The second form compares the CPU time for a frame with another release's, with and without a subscriber.
"""

import argparse
import itertools
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import av
import cv2
import numpy as np

from ircur.stream.compiling.warming_up import warm_up
from support.cameras import RtspCamera
from support.daemon import Daemon
from support.videos import write_video

SIZE, FRAMES = (640, 360), 500
SETTLING_SECONDS = 30  # until the windows are full


def camera_file(video, path, fps):
    """The video's start, forwards and then backwards, so that it loops without a jump."""
    with av.open(str(video)) as container:
        step = max(1, round(container.streams.video[0].average_rate / fps))
        chosen = itertools.islice(container.decode(video=0), 0, FRAMES, step)
        frames = [cv2.resize(frame.to_ndarray(format="bgr24"), SIZE) for frame in chosen]
    return write_video(path, 3 * (frames + frames[::-1]), fps=fps, preset="veryfast")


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


def daemon_for(folder, busy, empty, count, args, **options):
    cameras = {f"camera{number}": busy if number < args.busy * count else empty for number in range(count)}
    return Daemon(Path(tempfile.mkdtemp(dir=folder)), cameras, 'state_dir = "state"', keep=brief, **options)


def settle(daemon, count):
    daemon.until(
        lambda: len({each.camera for each in daemon.messages[-5000:] if each.kind == "mask"}) == count, 300
    )
    time.sleep(SETTLING_SECONDS)


def cost(daemon, count, args):
    """Milliseconds of CPU for a frame in the workers and in the hub, and the share of frames with a mask."""

    def totals():
        frames = sum(each.value for each in daemon.samples() if each.name == "ircur_frames_processed_total")
        return np.array([*map(cpu_seconds, groups), frames, time.monotonic()])

    groups = daemon.workers(), daemon.family()[:1]
    before = totals()
    time.sleep(args.seconds)
    workers, hub, frames, seconds = totals() - before
    return 1e3 * workers / frames, 1e3 * hub / frames, frames / seconds / args.fps / count


def compare(folder, busy, empty, count, args):
    """The releases take turns, since a machine's speed drifts."""
    costs, environments = defaultdict(list), {"this": {}, "that": {"PYTHONPATH": str(args.release)}}
    for turn in range(args.rounds):
        for name in sorted(environments, reverse=bool(turn % 2)):
            with daemon_for(folder, busy, empty, count, args, environment=environments[name]) as daemon:
                settle(daemon, count)
                costs["a subscriber", name].append(cost(daemon, count, args))
                daemon.unsubscribe()
                costs["no subscriber", name].append(cost(daemon, count, args))
    for case in "a subscriber", "no subscriber":
        ours, theirs = (np.array(costs[case, name]) for name in environments)
        ratios = ours[:, :2].sum(1) / theirs[:, :2].sum(1)
        print(
            f"{count} cameras, {case}: {np.median(ratios):.2f} of that release's CPU for a frame",
            ratios.round(2),
        )
        for name, each in zip(environments, (ours, theirs), strict=True):
            print("  {}: workers {:.2f} ms, hub {:.2f} ms, {:.1%} of the frames".format(name, *each.mean(0)))


def measure(folder, busy, empty, count, args):
    with daemon_for(folder, busy, empty, count, args) as daemon:
        settle(daemon, count)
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
    shares = [
        sum(mask.camera == f"camera{n}" for mask in masks) / args.fps / args.seconds for n in range(count)
    ]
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
    parser.add_argument("--fps", type=int, default=10)
    parser.add_argument("--release", type=Path, help="compare with what `pip install --target` put there")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    warm_up()  # a first compile would outlast the wait for the daemon
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        files = [
            camera_file(video, folder / f"{number}.mp4", args.fps) for number, video in enumerate(args.videos)
        ]
        sources = [
            stack.enter_context(RtspCamera(file)).url if args.rtsp else {"source": file, "loop": True}
            for file in files
        ]
        memories = [
            (compare if args.release else measure)(folder, *sources, count, args) for count in args.counts
        ]
    if len(memories) > 1 and not args.release:
        print(f"each further camera adds {np.polyfit(args.counts, memories, 1)[0]:.0f} MB")
