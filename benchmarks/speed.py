"""Time and memory beside OpenCV's subtractors: on one core, frame by frame, in one run.

speed.py CLIP LABELLED_DIR [large] [labelled] [scaling] [floor] [startup] [vectors]
"""

import argparse
import ctypes
import itertools
import multiprocessing
import re
import subprocess
import sys
import time
from pathlib import Path

import av
import cv2
import numba
import numpy as np
import psutil

import ircur
from ircur.adapters.labelled_video import find_sequences
from ircur.stream.precompiling import warm_up

METHODS = {
    "ircur": lambda: ircur.Subtractor(),
    "MOG2": lambda: cv2.createBackgroundSubtractorMOG2(),
    "CNT": lambda: cv2.bgsegm.createBackgroundSubtractorCNT(),
}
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
    ours, mog2, cnt = times.mean(axis=0)
    slowest = np.percentile(times[:, 0], 99) / ours
    print(
        f"{name:16}{ours:6.2f} ms, {mog2 / ours:4.1f}× MOG2, {cnt / ours:4.2f}× CNT; "
        f"99% within {slowest:.1f}× the mean",
        flush=True,
    )


def large(args):
    report("1080p", race(frames_of(args.clip, SIZES["1080p"])))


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
    """Reading a frame, the model and the noise once, and clearing a mask, from main memory."""
    subtractor, spent, reading = ircur.Subtractor(), [], []
    sweeper = np.zeros(128 << 20, np.uint8)
    for frame in itertools.islice(frames_of(args.clip, SIZES["1080p"]), 150):
        sweeper += 1  # empties the caches
        start = time.perf_counter()
        mask = subtractor.apply(frame)
        spent.append(time.perf_counter() - start)
        detector = subtractor._engine.detector
        model = detector.background.window
        sweeper += 1
        start = time.perf_counter()
        for array in frame, model.basis[: model.rank], detector.noise.levels:
            array.reshape(-1).view(np.uint8).max()
        mask.fill(0)
        reading.append(time.perf_counter() - start)
    ours, least = 1e3 * np.median(spent), 1e3 * np.median(reading)
    print(f"1080p from cold caches, median: {ours:.1f} ms, {ours / least:.0f}× the {least:.2f} ms of reading")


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
        each for module in modules for each in vars(module).values() if getattr(each, "signatures", None)
    }
    for kernel in sorted(kernels, key=lambda each: (each.__module__, each.__name__)):
        fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
        fresh.compile(kernel.signatures[0])
        listing = fresh.inspect_asm(fresh.signatures[0])
        wide = re.findall(r"^\s+v(?!mov|p?broadcast|p?xor)\w+\s.*[yz]mm", listing, re.M)
        print(f"{kernel.__module__}.{kernel.__name__}: {len(wide)} wide vector instructions")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (large, labelled, scaling, floor, startup, vectors)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path, help="any video of a fixed camera; it is scaled to each size")
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    warm_up()
    for chosen in arguments.names:
        parts[chosen](arguments)
