"""Format 1: the name of each entry, which no rename of an attribute may change."""

import math
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array
from ircur.core.sweep import Plan
from ircur.stream.background.kept_scenes import Scene
from ircur.stream.background.window import MOST_COLUMNS, OPEN_THRESHOLDS, Window
from ircur.stream.checkpoint.archive import Entries
from ircur.stream.detector import Detector
from ircur.stream.frames.layout import MARGIN
from ircur.stream.life_cycle import WARM_UP_SECONDS

COUNT, LEVEL = 2.0**62, 1e12  # beyond any count of frames or seconds, and any weight or grey level


class Stored(NamedTuple):
    """Where an entry of the file lives in the model, and the values that it may have."""

    attribute: str
    low: float = 0
    high: float = COUNT
    nan: bool = False


def _window(name: str, attribute: str) -> dict[str, Stored]:
    signed = ("basis", "next_basis", "weights", "next_weights")
    return (
        {f"{name}.{each}": Stored(f"{attribute}.{each}", -LEVEL, LEVEL) for each in signed}
        | {f"{name}.{each}": Stored(f"{attribute}.{each}", 1) for each in ("rank", "next_rank", "inserted")}
        | {f"{name}.window": Stored(f"{attribute}.columns"), f"{name}.swept": Stored(f"{attribute}.swept")}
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
    **_window("background.model", "background.window"),
    **_window("background.detail.model", "background.texture.window"),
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
    "stillness.anchor": Stored("stationary.anchor", 0, 256),
    "stillness.seconds": Stored("stationary.seconds"),
    "stillness.trust": Stored("stationary.trust"),
    "stillness.resting": Stored("stationary.resting", 0, 1),
    "restlessness.blinks": Stored("dynamic.blinks"),
    "restlessness.was_foreign": Stored("dynamic.was_outlier", 0, 1),
    "restlessness.cells": Stored("dynamic.cells", 0, 1),
    "scene.recent": Stored("scene_change.recent", 0, LEVEL),
    "scene.covered": Stored("scene_change.covered", 0, 1),
    "scene.doubt_frames": Stored("life.doubt_frames"),
    "scene.doubt_seconds": Stored("life.doubt_seconds"),
    "scene.full_seconds": Stored("scene_change.full_seconds"),
    "scene.kept": Stored("kept_scenes.columns"),
    "scene.kept_noise": Stored("kept_scenes.noise"),
    "scene.kept_count": Stored("kept_scenes.count"),
    "tracks.tracks": Stored("tracks.table", -LEVEL, LEVEL),
    "cells": Stored("foreground", 0, 1),
    "covered": Stored("covered", 0, 1),
    "started": Stored("life.started", 1, 1),
    "age": Stored("life.age"),
    "relearning": Stored("life.relearning"),
    "false_starts": Stored("life.false_starts"),
    "since_learning": Stored("learning.waited"),
    "since_review": Stored("review.waited"),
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
    for prefix, window in _windows(detector).items():
        if window.plan is not None:
            arrays |= {prefix + name: array for name, array in window.plan._asdict().items()}
    return arrays


def restore_whole(detector: Detector, entries: Entries) -> None:
    restore(detector, DETECTOR, entries)
    layout, background = detector.layout, detector.background
    edge = MARGIN * layout.grid[1]
    landmarks = entries.take("landmarks", 8 * layout.cells, edge, layout.cells - edge)
    background.aligner.landmarks = landmarks.astype(np.int64).ravel()
    if background.probes.max() >= layout.cells:
        raise ValueError("background.probes is out of range")
    for prefix, window in _windows(detector).items():
        if max(window.rank, window.next_rank) > len(window.basis) or window.swept > window.columns.shape[1]:
            raise ValueError("a rank or a count is out of range")
        if prefix + "indices" in entries:
            window.plan = _plan(window, entries, prefix)


def brief(detector: Detector) -> dict[str, Array]:
    column, noise = detector.scene()
    return {"scene": column, "noise": np.asarray(noise)}


def restore_brief(detector: Detector, entries: Entries) -> None:
    column = entries.take_like("scene", detector.reduced.column, 0, COUNT)
    detector.restart(
        Scene(column, entries.take_like("noise", detector.noise.levels, 0, COUNT)), WARM_UP_SECONDS
    )


def _windows(detector: Detector) -> dict[str, Window]:
    return {"plan.": detector.background.window, "detail_plan.": detector.background.texture.window}


def _plan(window: Window, entries: Entries, prefix: str) -> Plan:
    largest = 4 * len(OPEN_THRESHOLDS) * MOST_COLUMNS * len(window.basis)
    before = entries.take(prefix + "before", largest, -LEVEL, LEVEL).astype(np.float32, order="C")
    steps, columns, rank = before.shape
    if not (steps and columns and window.next_rank <= rank <= len(window.basis)):
        raise ValueError("the plan's size is out of range")
    indices = entries.take_like(
        prefix + "indices", np.zeros((steps, columns), np.int64), 0, len(window.columns) - 1
    )
    zeta = entries.take_like(prefix + "zeta", np.zeros(steps, np.float32), 0, LEVEL)
    project, after = (
        entries.take_like(prefix + name, before, -LEVEL, LEVEL) for name in ("project", "after")
    )
    return Plan(indices.copy(), zeta.copy(), before, project.copy(), after.copy())
