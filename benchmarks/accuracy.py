"""F-measures on labelled video and on altered copies of it, with default settings.

accuracy.py DIR [copies] [disturbances] [changes] [1080p] [hindsight]
"""

import argparse
import itertools
import multiprocessing
from pathlib import Path

import cv2
import numpy as np

import ircur
from ircur.adapters.labelled_video import find_sequences
from ircur.evaluation import score, with_hindsight
from ircur.stream.compiling.warming_up import warm_up
from ircur.stream.engine import Engine
from support.scenes import HARMLESS, SCENE_CHANGES, grain, precipitation

FPS = 25


def both(change):
    """Changes the geometry of frames and labels alike."""

    def altered(frames):
        for frame, labels in frames:
            yield (
                change(frame, cv2.INTER_LINEAR),
                None if labels is None else change(labels, cv2.INTER_NEAREST_EXACT),
            )

    return altered


def disturbed(disturb):
    """A disturbance repeats every ten seconds."""

    def altered(frames):
        for index, (frame, labels) in enumerate(frames):
            yield disturb(frame.astype(np.float32), index / FPS % 10).clip(0, 255).astype(np.uint8), labels

    return altered


def weather(kind):
    return disturbed(lambda picture, t: precipitation(kind)(picture, None, t) or picture)


def middle(image, how):
    height, width = image.shape[:2]
    return cv2.resize(
        image[height // 4 : -height // 4, width // 4 : -width // 4], (width, height), interpolation=how
    )


GROUPS = {
    "copies": {
        "as recorded": iter,
        "mirrored": both(lambda image, _: cv2.flip(image, 1)),
        "three quarters the size": both(
            lambda image, how: cv2.resize(image, None, fx=0.75, fy=0.75, interpolation=how)
        ),
        "the middle, enlarged": both(middle),
        "starting 2 s later": lambda frames: itertools.islice(frames, 2 * FPS, None),
        "grey": disturbed(lambda picture, _: cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)),
        "dark and noisy": disturbed(
            lambda picture, t: (
                0.35 * picture + 3 * grain(picture.shape, np.random.default_rng(round(t * FPS)))
            )
        ),
        "hazy": disturbed(lambda picture, _: picture / 2 + 70),
    },
    "disturbances": {name: disturbed(disturb) for name, disturb in HARMLESS.items()}
    | {kind: weather(kind) for kind in ("rain", "snow", "insects")},
    "1080p": {
        "enlarged to 1080p": both(lambda image, how: cv2.resize(image, (1920, 1080), interpolation=how))
    },
}


GROUPS["hindsight"] = {
    f"hindsight, {name}": GROUPS["copies"][name] for name in ("as recorded", "starting 2 s later")
}


def f_measure(sequence, group, name):
    def frames():
        return GROUPS[group][name](sequence.frames())

    apply = (
        with_hindsight(Engine(ircur.Settings()), frames) if group == "hindsight" else ircur.Subtractor().apply
    )
    return score(frames(), {"ircur": apply})["ircur"].figures()["f"]


def recovery(sequence, name):
    """After a change at 6 s: the seconds until it is ready (0 if it never relearns), and its largest mask."""
    subtractor, after = ircur.Subtractor(), []
    for index, (frame, _) in enumerate(itertools.islice(sequence.frames(), 9 * FPS)):
        if index < 6 * FPS:
            subtractor.apply(frame)
        else:
            after.append(subtractor.process(SCENE_CHANGES[name](frame.astype(np.float32)).astype(np.uint8)))
    unready = [index + 1 for index, result in enumerate(after) if result.state != "ready"]
    return max(unready, default=0) / FPS, max(result.foreground_fraction for result in after)


def row(name, values, summary=np.mean):
    print(f"{name:30}{summary(values):6.3f} |" + "".join(f"{value:7.3f}" for value in values), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("groups", nargs="*", default=[*GROUPS, "changes"])
    args = parser.parse_args()
    sequences = find_sequences(args.folder)
    cv2.setNumThreads(1)
    warm_up()
    print(f"{'all':>36} |" + "".join(f"{sequence.name[:6]:>7}" for sequence in sequences))
    with multiprocessing.Pool() as pool:
        for group in args.groups:
            for name in SCENE_CHANGES if group == "changes" else []:
                seconds, largest = zip(
                    *pool.starmap(recovery, [(each, name) for each in sequences], 1), strict=True
                )
                row(f"{name}, seconds", seconds, np.median)
                row(f"{name}, mask", largest, np.median)
            for name in GROUPS.get(group, []):
                row(name, pool.starmap(f_measure, [(each, group, name) for each in sequences], 1))
