"""What of a detector goes into a checkpoint, and how it comes back."""

import math
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array
from ircur.core.sweep import Plan
from ircur.stream import tuning
from ircur.stream.background.window import MOST_COLUMNS, OPEN_THRESHOLDS, Model
from ircur.stream.checkpoint.archive import Entries
from ircur.stream.detector import Detector
from ircur.stream.frames.layout import MARGIN

COUNT, LEVEL = 2.0**62, 1e12  # beyond any count of frames or seconds, and any weight or grey level


class Stored(NamedTuple):
    """Where an entry of the file lives in the model, and the values that it may have."""

    attribute: str
    low: float = 0
    high: float = COUNT
    nan: bool = False


def _model(name: str, attribute: str) -> dict[str, Stored]:
    signed = ("basis", "next_basis", "weights", "next_weights")
    return (
        {f"{name}.{each}": Stored(f"{attribute}.{each}", -LEVEL, LEVEL) for each in signed}
        | {f"{name}.{each}": Stored(f"{attribute}.{each}", 1) for each in ("rank", "next_rank", "inserted")}
        | {f"{name}.{each}": Stored(f"{attribute}.{each}") for each in ("window", "swept")}
    )


ENGINE = {
    "clock.last": Stored("clock.last", -math.inf, math.inf, nan=True),
    "clock.steps": Stored("clock.steps", 0, 1e308),
    "clock.count": Stored("clock.count"),
    "value_range.low": Stored("value_range.low", -1e308, 1e308),
    "value_range.high": Stored("value_range.high", -1e308, 1e308),
    "value_range.median": Stored("value_range.median", -1e308, 1e308, nan=True),
    "value_range.misfits": Stored("value_range.misfits"),
}
DETECTOR = {
    **_model("background.model", "background.model"),
    **_model("background.detail.model", "background.detail.model"),
    "background.aligner.resting_at": Stored("background.aligner.resting_at", -LEVEL, LEVEL),
    "background.aligner.resting_seconds": Stored("background.aligner.resting_seconds"),
    "background.tone": Stored("background.tone", -LEVEL, LEVEL),
    "background.planes": Stored("background.planes"),
    "background.probes": Stored("background.probes"),
    "background.draws": Stored("background.draws"),
    "background.since_insertion": Stored("background.since_insertion"),
    "noise.levels": Stored("noise.levels"),
    "noise.flutter": Stored("noise.flutter"),
    "noise.last": Stored("noise.last", -255, 255),
    "noise.samples": Stored("noise.samples"),
    "shadows.agreement": Stored("shadows.agreement", -LEVEL, LEVEL),
    "stillness.anchor": Stored("stillness.anchor", 0, 256),
    "stillness.seconds": Stored("stillness.seconds"),
    "stillness.trust": Stored("stillness.trust"),
    "stillness.resting": Stored("stillness.resting", 0, 1),
    "restlessness.blinks": Stored("restlessness.blinks"),
    "restlessness.was_foreign": Stored("restlessness.was_foreign", 0, 1),
    "restlessness.cells": Stored("restlessness.cells", 0, 1),
    "scene.recent": Stored("scene.recent", 0, LEVEL),
    "scene.covered": Stored("scene.covered", 0, 1),
    "scene.doubt_frames": Stored("scene.doubt_frames"),
    "scene.doubt_seconds": Stored("scene.doubt_seconds"),
    "scene.full_seconds": Stored("scene.full_seconds"),
    "scene.kept": Stored("scene.kept"),
    "scene.kept_noise": Stored("scene.kept_noise"),
    "scene.kept_count": Stored("scene.kept_count"),
    "tracks.tracks": Stored("tracks.tracks", -LEVEL, LEVEL),
    "cells": Stored("cells", 0, 1),
    "covered": Stored("covered", 0, 1),
    "started": Stored("started", 1, 1),
    "age": Stored("age"),
    "relearning": Stored("relearning"),
    "false_starts": Stored("false_starts"),
    "since_learning": Stored("since_learning"),
    "since_review": Stored("since_review"),
}


def capture(owner: object, table: Mapping[str, Stored]) -> dict[str, Array]:
    """The arrays are the owner's own, not copies."""
    return {name: np.asarray(attrgetter(stored.attribute)(owner)) for name, stored in table.items()}


def restore(owner: object, table: Mapping[str, Stored], entries: Entries) -> None:
    """Fill a new owner of the same settings and size, in place, since its parts share arrays."""
    for name, (attribute, low, high, nan) in table.items():
        value = attrgetter(attribute)(owner)
        if isinstance(value, np.ndarray):
            array = entries.take_like(name, value, low, high, nan)
            if array.any() or value.any():  # pages that were never written take no memory
                value[...] = array
        else:
            path, _, last = attribute.rpartition(".")
            number = entries.take(name, 8, low, high, nan).item()
            setattr(attrgetter(path)(owner) if path else owner, last, type(value)(number))


def whole(detector: Detector) -> dict[str, Array]:
    arrays = capture(detector, DETECTOR) | {"landmarks": detector.background.aligner.landmarks}
    for prefix, model in _models(detector).items():
        if model.plan is not None:
            arrays |= {prefix + name: array for name, array in model.plan._asdict().items()}
    return arrays


def restore_whole(detector: Detector, entries: Entries) -> None:
    restore(detector, DETECTOR, entries)
    layout, background = detector.layout, detector.background
    edge = MARGIN * layout.grid[1]
    landmarks = entries.take("landmarks", 8 * layout.cells, edge, layout.cells - edge)
    background.aligner.landmarks = landmarks.astype(np.int64).ravel()
    if background.probes.max() >= layout.cells:
        raise ValueError("background.probes is out of range")
    for prefix, model in _models(detector).items():
        if max(model.rank, model.next_rank) > len(model.basis) or model.swept > model.window.shape[1]:
            raise ValueError("a rank or a count is out of range")
        if prefix + "indices" in entries:
            model.plan = _plan(model, entries, prefix)


def brief(detector: Detector) -> dict[str, Array]:
    """Copies of the empty scene and its noise."""
    return {"scene": detector.background.newest(), "noise": detector.noise.levels.copy()}


def restore_brief(detector: Detector, entries: Entries) -> None:
    scene = entries.take_like("scene", detector.picture.column, 0, COUNT)
    resume(detector, scene, entries.take_like("noise", detector.noise.levels, 0, COUNT))


def resume(detector: Detector, scene: Array, noise: Array) -> None:
    detector.restart(scene, noise)
    detector.age = tuning.TIMING.warm_up


def _models(detector: Detector) -> dict[str, Model]:
    return {"plan.": detector.background.model, "detail_plan.": detector.background.detail.model}


def _plan(model: Model, entries: Entries, prefix: str) -> Plan:
    largest = 4 * len(OPEN_THRESHOLDS) * MOST_COLUMNS * len(model.basis)
    before = entries.take(prefix + "before", largest, -LEVEL, LEVEL).astype(np.float32, order="C")
    steps, columns, rank = before.shape
    if not (steps and columns and model.next_rank <= rank <= len(model.basis)):
        raise ValueError("the plan's size is out of range")
    indices = entries.take_like(
        prefix + "indices", np.zeros((steps, columns), np.int64), 0, len(model.window) - 1
    )
    zeta = entries.take_like(prefix + "zeta", np.zeros(steps, np.float32), 0, LEVEL)
    project, after = (
        entries.take_like(prefix + name, before, -LEVEL, LEVEL) for name in ("project", "after")
    )
    return Plan(indices.copy(), zeta.copy(), before, project.copy(), after.copy())
