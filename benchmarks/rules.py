"""What each part is worth, IRCUR too: the figures with one of them left out at a time.

rules.py LABELLED_DIR FAR_DIR [ROW ...] [--without-lights]
"""

import argparse
import itertools
import multiprocessing
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np

import ircur
from ircur.adapters.labelled_video import find_sequences
from ircur.evaluation import score
from ircur.stream.background.window import Window
from ircur.stream.background.window_source import WindowSource
from ircur.stream.compiling.warming_up import warm_up
from ircur.stream.engine import Engine
from ircur.stream.segmentation.stages import USUAL_STAGES
from support import lights, nuisances
from support.scenes import footage, speck
from support.stages import WITHOUT

LIT = "busStation", "highway", "office"  # long enough for every lamp to return
FIRST_SCORED, LAST_SCORED = 400, 1300
PAYS = 0.005  # of F, on one sequence
SPECKS = (16, 15, 0.0001), (8, 25, 0.0001), (3, 60, 0), (5, 30, 0)  # diameter, contrast and min_area


def in_ircurs_place(average):
    """Only the background is swapped. Each frame's robust fit, the classifier and the absorbing all stay."""

    def refresh(window, *_):
        held, signed = window.columns[: window.filled], window._signed_from
        window.basis[0] = np.concatenate(
            [average(held[:, :signed], axis=0), average(held[:, signed:].view(np.int8), axis=0)]
        )

    def learn(source, lesson, usual=WindowSource.learn):
        inserted = source._window.inserted
        usual(source, lesson)
        if source._window.inserted > inserted:  # This is what the end of a refresh does.
            source._background.draw_sample_points(lesson.roi)

    return [patch.object(Window, "begin_refresh", refresh), patch.object(WindowSource, "learn", learn)]


# Each row has settings, stages, and a function that returns patches.
ROWS = {
    "nothing": ({}, USUAL_STAGES, list),
    "rank=1": ({"rank": 1}, USUAL_STAGES, list),
    "mean": ({"rank": 1}, USUAL_STAGES, lambda: in_ircurs_place(np.mean)),
    "median": ({"rank": 1}, USUAL_STAGES, lambda: in_ircurs_place(np.median)),
} | {name: ({}, stages, list) for name, stages in WITHOUT.items()}


def lit(frames, kind, seed):
    light = None
    for index, (frame, labels) in enumerate(itertools.islice(frames, LAST_SCORED)):
        light = light or kind(frame.shape, np.random.default_rng(seed))
        picture = cv2.multiply(
            frame, np.broadcast_to(light(index / 25), frame.shape).astype(np.float32), dtype=cv2.CV_8U
        )
        yield picture, labels if index >= FIRST_SCORED else None


def f_measure(new_engine, sequence, kind=None, seed=0):
    engine, frames = new_engine(), lit(sequence.frames(), kind, seed) if kind else sequence.frames()
    return score(frames, {"": lambda frame: engine.mask(frame, None, -1, None)})[""].figures()["f"]


def found(new_engine, diameter, contrast, min_area):
    engine = new_engine(min_area=min_area)
    pairs = [
        (engine.process(frame, t).mask, truth) for t, frame, truth in footage(7, speck(diameter, contrast))
    ]
    return np.mean([mask[truth > 0].mean() > 127 for mask, truth in pairs if truth.any()])


def false_boxes(new_engine, kind):
    engine, nuisance = new_engine(), nuisances.from_five_seconds(kind(np.random.default_rng(1)))
    return np.mean(
        [bool(engine.process(frame, t).boxes) for t, frame, _ in footage(90, nuisance, fps=10)][600:]
    )


def measure(row, task, *arguments):
    settings, stages, patches = ROWS[row]
    with ExitStack() as stack:
        for each in patches():
            stack.enter_context(each)
        return task(lambda **more: Engine(ircur.Settings(**settings, **more), stages), *arguments)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labelled", type=Path)
    parser.add_argument("far", type=Path)
    parser.add_argument("rows", nargs="*", default=list(ROWS)[1:])
    parser.add_argument("--without-lights", action="store_true", help="which take most of the time")
    args = parser.parse_args()
    cv2.setNumThreads(1)
    warm_up()
    labelled = find_sequences(args.labelled)
    long = [each for each in labelled if each.name in LIT] or labelled[:3]
    others = [kind for kind in lights.TUNED_ON + lights.HELD_OUT if kind is not lights.lamps]
    columns = {
        "Labelled": [(f_measure, each) for each in labelled],
        "Infrared": [(f_measure, each) for each in find_sequences(args.far)],
        "Lamps": [(f_measure, each, lights.lamps, seed) for seed, each in enumerate(long)],
        "Other lights": [(f_measure, each, kind) for each, kind in zip(itertools.cycle(long), others)],
        "Specks found": [(found, *each) for each in SPECKS],
        "False boxes": [(false_boxes, kind) for kind in nuisances.TUNED_ON + nuisances.HELD_OUT],
    }
    if args.without_lights:
        del columns["Lamps"], columns["Other lights"]
    print("| Change |", " | ".join(columns), "| Worse on | Better on |\n" + "|---" * (len(columns) + 3) + "|")
    with multiprocessing.Pool() as pool:
        for row in ["nothing", *args.rows]:
            jobs = [
                pool.starmap_async(measure, [(row, *task) for task in tasks], 1) for tasks in columns.values()
            ]
            figures = [np.array(job.get()) for job in jobs]
            merits = np.concatenate([*figures[:-1], -figures[-1]])
            if row == "nothing":
                whole = merits
            counts = np.count_nonzero(whole - merits > PAYS), np.count_nonzero(merits - whole > PAYS)
            print(
                f"| {row} |",
                " | ".join([*(f"{each.mean():.3f}" for each in figures), *map(str, counts)]),
                "|",
                flush=True,
            )
