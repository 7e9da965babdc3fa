"""Time and memory beside OpenCV's subtractors: on one core, frame by frame, in one run.

speed.py BUSY_VIDEO EMPTY_VIDEO LABELLED_DIR [PART ...]
"""

import argparse
import ctypes
import itertools
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import av
import cv2
import numpy as np
import psutil

import ircur
from ircur.adapters.labelled_video import find_sequences
from ircur.core.kernels.compiler import Kernel
from ircur.evaluation import score
from ircur.stream import engine
from ircur.stream.compiling.warming_up import warm_up
from ircur.stream.frames.layout import Layout
from ircur.stream.objects.tracks import Tracker
from ircur.stream.segmentation import segmenter


class OnOurGrid:
    """MOG2 as a careful user calls it: on a frame shrunk to our cells, with its mask enlarged again."""

    def __init__(self):
        self._subtractor = cv2.createBackgroundSubtractorMOG2()

    def apply(self, frame):
        grid = Layout.of(*frame.shape[:2], 1920).inner[::-1]
        mask = self._subtractor.apply(cv2.resize(frame, grid))
        return cv2.resize(mask, frame.shape[1::-1], interpolation=cv2.INTER_NEAREST)


METHODS = {
    "ircur": lambda: ircur.Subtractor(),
    "MOG2": lambda: cv2.createBackgroundSubtractorMOG2(),
    "CNT": lambda: cv2.bgsegm.createBackgroundSubtractorCNT(),
    "MOG2 on our grid": OnOurGrid,
}
EMPTY_FRAMES = 500
SIZES = {"360p": (640, 360), "720p": (1280, 720), "1080p": (1920, 1080), "4K": (3840, 2160)}


def frames_of(clip, size):
    with av.open(str(clip)) as container:
        for frame in container.decode(video=0):
            yield cv2.resize(frame.to_ndarray(format="bgr24"), size)


def race(frames, names=METHODS):
    """Milliseconds, as frames × methods."""
    subtractors, times = [METHODS[name]() for name in names], []
    for frame in frames:
        for subtractor in subtractors:
            start = time.perf_counter()
            subtractor.apply(frame)
            times.append(time.perf_counter() - start)
    return 1e3 * np.reshape(times, (-1, len(subtractors)))


def report(name, times):
    ours, *others = times.mean(axis=0)
    ratios = ", ".join(
        f"{each / ours:.2f}× {peer}" for peer, each in zip(list(METHODS)[1:], others, strict=True)
    )
    slowest = np.percentile(times[:, 0], 99) / ours
    print(f"{name:16}{ours:6.2f} ms, {ratios}; 99% within {slowest:.1f}× the mean", flush=True)


def scenes(args):
    for size in ("1080p", "360p"):
        report(f"{size}, busy", race(frames_of(args.clip, SIZES[size])))
        report(f"{size}, empty", race(itertools.islice(frames_of(args.empty, SIZES[size]), EMPTY_FRAMES)))


def moving(args):
    """A camera that sweeps over the busy video, and what watching for tampering costs a fixed one."""
    for size in ("1080p", "360p"):
        width, height = SIZES[size]
        views = (
            cv2.warpAffine(
                frame,
                np.array([[1.6, 0, -0.3 * width * (1 + np.sin(n / 60))], [0, 1.6, -0.3 * height]]),
                SIZES[size],
            )
            for n, frame in enumerate(itertools.islice(frames_of(args.clip, SIZES[size]), 400))
        )
        with patch.dict(METHODS, ircur=lambda: ircur.Subtractor(ptz=True)):
            report(f"{size}, panning", race(views))
        for name, video in ("busy", args.clip), ("empty", args.empty):
            spent, watch = [], engine.watch_the_view

            def timed(*arguments, spent=spent, watch=watch, **keywords):
                start = time.perf_counter()
                watch(*arguments, **keywords)
                spent.append(1e3 * (time.perf_counter() - start))

            with patch.object(engine, "watch_the_view", timed):
                times = race(itertools.islice(frames_of(video, SIZES[size]), EMPTY_FRAMES), ["ircur"])
            print(f"{size}, {name}: tampering is {sum(spent) / times.sum():.1%}")


def release(args):
    """Against another release, installed in `--release`. Each has a process, and they take turns."""
    for size, (name, video) in itertools.product(
        ("1080p", "360p"), (("busy", args.clip), ("empty", args.empty))
    ):
        with timing(None, video, size) as ours, timing(args.release, video, size) as theirs:
            times = np.array(list(itertools.islice(zip(ours, theirs, strict=True), 2, EMPTY_FRAMES))).mean(
                axis=0
            )
        print(
            f"{size}, {name}: {times[0] / times[1]:.2f} of that release's {1e3 * times[1]:.2f} ms", flush=True
        )


def cold(args):
    """From a copy without compiled kernels to the hundredth mask."""
    for package in [Path(ircur.__file__).parent, *([args.release / "ircur"] if args.release else [])]:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(package, Path(folder, "ircur"), ignore=shutil.ignore_patterns("*.kernel"))
            program = "import av, ircur, sys; s = ircur.Subtractor()\n"
            program += "video = av.open(sys.argv[1]).decode(video=0)\n"
            program += "for _ in range(100): s.process(next(video).to_ndarray(format='bgr24'))"
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", program, args.clip.resolve()], cwd=folder, check=True)
            print(f"{package}: the hundredth mask after {time.perf_counter() - start:.0f} s", flush=True)


@contextmanager
def timing(folder, video, size):
    """Yields the seconds for each frame, which a process works on only when it is asked to."""
    program = f"""
import sys, time, av, cv2, ircur
def frames():
    for frame in av.open(sys.argv[1]).decode(video=0):
        yield cv2.resize(frame.to_ndarray(format="bgr24"), {SIZES[size]})
cv2.setNumThreads(1)
# A first pass loads the kernels, through names that every release has.
subtractor = ircur.Subtractor()
for _, frame in zip(range({EMPTY_FRAMES}), frames()):
    subtractor.apply(frame)
subtractor = ircur.Subtractor()
for _, frame in zip(sys.stdin, frames()):
    start = time.perf_counter()
    subtractor.apply(frame)
    print(time.perf_counter() - start, flush=True)
"""
    command, environment = (
        [sys.executable, "-c", program, video],
        {"PYTHONPATH": str(folder)} if folder else {},
    )
    with subprocess.Popen(command, 0, stdin=-1, stdout=-1, env=os.environ | environment) as process:

        def ask():
            process.stdin.write(b"\n")
            return process.stdout.readline()

        yield map(float, iter(ask, b""))


def peers(args):
    """What each method's speed buys."""
    scores = [
        score(each.frames(), {name: new().apply for name, new in METHODS.items()})
        for each in find_sequences(args.folder)
    ]
    for name in METHODS:
        print(f"{name}: mean F {np.mean([each[name].figures()['f'] for each in scores]):.3f}")


def costs(args):
    """Of `min_area = 0`, and of tracking, as shares of `process` with the defaults."""
    for size in ("1080p", "360p"):
        usual, fine, spent = ircur.Subtractor(), ircur.Subtractor(min_area=0), np.zeros(3)

        def timed(place, function, spent=spent):
            def call(*arguments):
                start, result = time.perf_counter(), function(*arguments)
                spent[place] += time.perf_counter() - start
                return result

            return call

        for frame in frames_of(args.clip, SIZES[size]):
            timed(0, fine.process)(frame)
            with (
                patch.object(Tracker, "update", timed(1, Tracker.update)),
                patch.object(segmenter, "objects_of", timed(1, segmenter.objects_of)),
            ):
                timed(2, usual.process)(frame)
        fine_share, tracking_share = spent[:2] / spent[2]
        print(f"{size}: min_area = 0 takes {fine_share:.1f} times as long; tracking is {tracking_share:.0%}")


def labelled(args):
    every = []
    for sequence in find_sequences(args.folder):
        every.append(race(frame for frame, _ in sequence.frames()))
        report(sequence.name, every[-1])
    report("all frames", np.vstack(every))
    report("mean of each", np.array([times.mean(axis=0) for times in every]))


def megabytes(clip, size, name):
    """In a new process: what a stream adds to the imports and the kernels, once its window is full."""
    cv2.setNumThreads(1)
    warm_up()
    frames, process = list(itertools.islice(frames_of(clip, size), 0, 120, 6)), psutil.Process()
    ctypes.CDLL(None).malloc_trim(0)  # or the stream would reuse what decoding has freed
    before, subtractor = process.memory_info().rss, METHODS[name]()
    for frame in itertools.islice(itertools.cycle(frames), 900 if name == "ircur" else 20):
        subtractor.apply(frame)
    return (process.memory_info().rss - before) / 1e6


def scaling(args):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for label, size in SIZES.items():
            ours, mog2 = (pool.apply(megabytes, (args.clip, size, name)) for name in ("ircur", "MOG2"))
            spent = race(itertools.islice(frames_of(args.clip, size), 200), ["ircur"]).mean()
            print(
                f"{label:6}{spent:6.1f} ms, {1e6 * spent / np.prod(size):.1f} ns a pixel; "
                f"{ours:.0f} MB, MOG2 {mog2:.0f} MB",
                flush=True,
            )


def floor(args):
    """Reading the frame once, from main memory."""
    sweeper = np.zeros(128 << 20, np.uint8)
    for name, video in ("busy", args.clip), ("empty", args.empty):
        subtractor, times = ircur.Subtractor(), []
        for frame in itertools.islice(frames_of(video, SIZES["1080p"]), 150):
            for work in (subtractor.apply, np.max):
                sweeper += 1  # empties the caches
                start = time.perf_counter()
                work(frame)
                times.append(time.perf_counter() - start)
        ours, least = 1e3 * np.median(np.reshape(times, (-1, 2)), axis=0)
        print(f"1080p, {name}, from cold caches, median: {ours / least:.1f}× the {least:.2f} ms of one read")


def startup(_):
    program = "import ircur, numpy; s = ircur.Subtractor()\n"
    program += "for _ in range({}): s.apply(numpy.zeros((1080, 1920, 3), 'u1'))"
    for masks in (1, 2):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", program.format(masks)], check=True)
        print(f"a new process gives mask {masks} and ends after {time.perf_counter() - start:.1f} s")


def vectors(_):
    """Counts AVX instructions that compute. Each kernel is compiled again: a cached one has no listing."""
    modules = [module for name, module in sys.modules.items() if name.startswith("ircur")]
    kernels = {
        each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, Kernel) and each.signatures
    }
    for kernel in sorted(kernels, key=lambda each: (each.__module__, each.__name__)):
        fresh = Kernel(kernel.py_func, is_inlined=False)
        fresh._cache.load_overload = fresh._cache.save_overload = lambda *_: None
        fresh.compile(kernel.signatures[0])
        listing = fresh.inspect_asm(fresh.signatures[0])
        wide = re.findall(r"^\s+v(?!mov|p?broadcast|p?xor)\w+\s.*[yz]mm", listing, re.M)
        print(f"{kernel.__module__}.{kernel.__name__}: {len(wide)} wide vector instructions")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (scenes, moving, peers, costs, labelled, scaling, floor, startup, cold, vectors)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path, help="any video of a fixed camera; it is scaled to each size")
    parser.add_argument("empty", type=Path, help="one with nobody in its first 500 frames")
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(parts))
    parser.add_argument(
        "--release", type=Path, help="only compare with what `pip install --target` put there"
    )
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    warm_up()
    for part in [release, cold] if arguments.release else map(parts.get, arguments.names):
        part(arguments)
