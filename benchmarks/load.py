"""How many H.264 cameras of 640×360 at 10 frames a second one daemon holds. The server shares its cores.

load.py [CAMERAS ...] [--seconds S]
"""

import argparse
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil

from ircur.adapters.demo_scene import DemoScene
from support.cameras import RtspCamera
from support.daemon import Daemon
from support.videos import write_video

FPS, CLIP_SECONDS = 10, 120


def street_clip():
    path, scene = Path(__file__).parent / "results/street.mp4", DemoScene()
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        frames = (scene.frame(index / FPS)[0] for index in range(CLIP_SECONDS * FPS))
        write_video(path.with_stem("partial"), frames, preset="veryfast").replace(path)
    return path


def brief(message):
    return SimpleNamespace(kind=message.kind, **message.header)


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def measure(count, seconds):
    with tempfile.TemporaryDirectory() as folder, RtspCamera(street_clip()) as server:
        cameras = {f"camera{number}": server.url for number in range(count)}
        with Daemon(Path(folder), cameras, 'state_dir = "state"', keep=brief) as daemon:
            daemon.ready(*cameras)
            time.sleep(5)
            groups = daemon.workers(), daemon.family()[:1], [psutil.Process(server.process.pid)]
            before, first = [cpu_seconds(group) for group in groups], len(daemon.messages)
            time.sleep(seconds)
            masks = [message for message in daemon.messages[first:] if message.kind == "mask"]
            workers, hub, rtsp = (
                (cpu_seconds(group) - old) / seconds for group, old in zip(groups, before, strict=True)
            )
            memory = daemon.metric("memory_bytes") / 1e6
    numbers = [[mask.seq for mask in masks if mask.camera == name] for name in cameras]
    received = sum(each[-1] - each[0] + 1 for each in numbers if each)
    delays = 1e3 * np.percentile([mask.published_at - mask.received_at for mask in masks], [50, 99])
    print(
        f"{count} cameras: {received / count / seconds:.1f} fps each, "
        f"{1 - len(masks) / received:.2%} dropped, "
        f"delay {delays[0]:.0f} ms, 99% within {delays[1]:.0f} ms; {memory:.0f} MB (PSS); "
        f"cores: workers {workers:.2f}, hub {hub:.2f}, RTSP server {rtsp:.2f}",
        flush=True,
    )
    return memory


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[1, 16, 24, 28, 32, 36])
    parser.add_argument("--seconds", type=float, default=30)
    args = parser.parse_args()
    print(f"each stream is {8 * street_clip().stat().st_size / CLIP_SECONDS / 1e6:.2f} Mbit/s")
    memories = [measure(count, args.seconds) for count in args.counts]
    if len(memories) > 1:
        print(f"each further camera adds {np.polyfit(args.counts, memories, 1)[0]:.0f} MB")
