"""`ircur scan` beside DVR-Scan's defaults, from start to exit, on 720p that is mostly empty.

scan.py EMPTY_THEN_BUSY_VIDEO DVR_SCAN [--minutes M]
"""

import argparse
import itertools
import json
import os
import subprocess
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import av
import cv2

from support.daemon import IRCUR, Listener
from support.machine import free_port

FPS, SIZE, MINUTE = 25, (1280, 720), 1500
EMPTY_FRAMES, VISIT_FRAMES = 500, 150  # of the video: nobody is in the first, and someone comes in the next


def one_minute(video, path):
    """The empty start, back and forth, with one visit that comes and goes; at x264's defaults."""
    with av.open(str(video)) as container:
        wanted = itertools.islice(container.decode(video=0), EMPTY_FRAMES + VISIT_FRAMES)
        frames = [frame.to_ndarray(format="bgr24") for frame in wanted]
    rest = frames[: (MINUTE - 2 * len(frames)) // 2]
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", FPS, {"g": str(2 * FPS)}, width=SIZE[0], height=SIZE[1])
        for frame in (*frames, *frames[::-1], *rest, *rest[::-1]):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(cv2.resize(frame, SIZE), "bgr24")))
        container.mux(stream.encode())


def repeated(minute, times, path):
    with av.open(str(path), "w") as target:
        for number in range(times):
            with av.open(str(minute)) as source:
                video = source.streams.video[0]
                stream = target.streams[0] if number else target.add_stream_from_template(video)
                shift = int(number * Fraction(MINUTE, FPS) / video.time_base)
                for packet in filter(lambda each: each.size, source.demux(video)):
                    packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
                    target.mux(packet)
    return path


def timed(*command):
    """Seconds, and the megabytes of its largest process."""
    start, process = (
        time.perf_counter(),
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def scanned(file):
    listing = file.with_suffix(".json")
    seconds, megabytes = timed(*IRCUR, "scan", file, "--json", listing)
    events = json.loads(listing.read_text())["events"]
    print(f"scan of {file.stem}: {seconds:.1f} s, {megabytes:.0f} MB, {len(events)} events", flush=True)
    return seconds, events


def motion_starts_of_a_run(file):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with Listener(endpoint, keep=lambda message: message.header) as listener:
        timed(*IRCUR, "run", file, "--hindsight", "--encoding", "none", "--publish", endpoint)
    return [each["source_time"] for each in listener.messages if each.get("type") == "motion_start"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path)
    parser.add_argument("dvr_scan", help="its command, from an environment of its own")
    parser.add_argument("--minutes", type=int, default=10)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one_minute(args.video, folder / "minute.mp4")
        short, long = (
            repeated(folder / "minute.mp4", times, folder / f"{times} minutes.mp4")
            for times in (args.minutes, 10 * args.minutes)
        )
        timed(*IRCUR, "scan", folder / "minute.mp4")  # compiles
        ours, events = scanned(short)
        theirs, _ = timed(args.dvr_scan, "-i", short, "--scan-only")
        print(f"DVR-Scan: {theirs:.1f} s, {theirs / ours:.1f} times as long", flush=True)
        starts = motion_starts_of_a_run(short)
        missed = [at for at in starts if not any(each["start"] - 0.5 <= at <= each["end"] for each in events)]
        print(f"of {len(starts)} events in `run --hindsight`, the scan missed {len(missed)}", flush=True)
        print(f"ten times the footage takes {scanned(long)[0] / ours:.1f} times as long")
