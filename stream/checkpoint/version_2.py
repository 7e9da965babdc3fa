"""Format 2, which is written: the name and the limits of each entry."""

import math

import numpy as np

from ircur.core.compiled import Array
from ircur.core.sweep import Plan
from ircur.stream.background.kept_scenes import Scene
from ircur.stream.background.window import MOST_COLUMNS, OPEN_THRESHOLDS, Window
from ircur.stream.checkpoint.archive import Entries
from ircur.stream.checkpoint.tables import COUNT, LEVEL, Stored, capture, restore
from ircur.stream.detector import Detector
from ircur.stream.frames.layout import MARGIN
from ircur.stream.life_cycle import WARM_UP_SECONDS


def _window(name: str, attribute: str) -> dict[str, Stored]:
    signed = ("basis", "next_basis", "weights", "next_weights")
    return (
        {f"{name}.{each}": Stored(f"{attribute}.{each}", -LEVEL, LEVEL) for each in signed}
        | {f"{name}.{each}": Stored(f"{attribute}.{each}", 1) for each in ("rank", "next_rank", "inserted")}
        | {f"{name}.window": Stored(f"{attribute}.columns"), f"{name}.swept": Stored(f"{attribute}.swept")}
        | {
            f"{name}.arrivals": Stored(f"{attribute}.arrivals"),
            f"{name}.leverage": Stored(f"{attribute}.leverage", -1, 2),
        }
    )


ENGINE = {
    "clock.last": Stored("clock.last", -math.inf, math.inf, nan=True),
    "clock.steps": Stored("clock.steps", 0, 1e308),
    "clock.count": Stored("clock.count"),
    "last_id": Stored("last_id", 0, 2.0**52),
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
    "scene.kept_lights": Stored("kept_scenes.lights"),
    "scene.kept_light_counts": Stored("kept_scenes.light_counts", 0, 8),
    "background.contrast": Stored("background.contrast", 0, 255),
    "background.since_light": Stored("background.since_light"),
    "new_light.shape": Stored("background.new_light.shape", -LEVEL, LEVEL),
    "new_light.steady_seconds": Stored("background.new_light.steady_seconds"),
    "tracks": Stored("tracker.table", -LEVEL, LEVEL),
    "tracks.templates": Stored("tracker.templates", -256, 256),
    "tracks.model_age": Stored("tracker.model_age"),
    "tracks.is_following": Stored("tracker.is_following"),
    "tracks.clutter": Stored("tracker.clutter"),
    "repetition.counts": Stored("tracker.repetition.counts"),
    "repetition.previous": Stored("tracker.repetition.previous", 0, 1),
    "repetition.near": Stored("tracker.repetition.near", 0, 1),
    "repetition.exists": Stored("tracker.repetition.exists"),
    "repetition.since_sweep": Stored("tracker.repetition.since_sweep"),
    "cells": Stored("foreground", 0, 1),
    "covered": Stored("covered", 0, 1),
    "started": Stored("life.started", 1, 1),
    "age": Stored("life.age"),
    "relearning": Stored("life.relearning"),
    "false_starts": Stored("life.false_starts"),
    "since_learning": Stored("pace.learning.waited"),
    "since_survey": Stored("pace.survey.waited"),
    "idle_seconds": Stored("pace.idled"),
    "unlearned_seconds": Stored("pace.unlearned"),
    "aligner.shifted": Stored("background.aligner.shifted"),
    "new_light.present": Stored("background.new_light.present"),
    "since_review": Stored("pace.review.waited"),
}


def whole(detector: Detector) -> dict[str, Array]:
    arrays = capture(detector, DETECTOR) | {
        "landmarks": detector.background.aligner.landmarks,
        "lit_rows": detector.background.lit_rows,
    }
    for prefix, window in _windows(detector).items():
        if window.plan is not None:
            arrays |= {prefix + name: array for name, array in window.plan._asdict().items()}
    return arrays


def restore_whole(detector: Detector, entries: Entries) -> None:
    restore(detector, DETECTOR, entries)
    layout, background = detector.layout, detector.background
    edge = MARGIN * layout.grid[1]
    landmarks = entries.take("landmarks", 8 * layout.cells, edge, layout.cells - edge - 1)
    background.aligner.landmarks = landmarks.astype(np.int64).ravel()
    background.lit_rows = (
        entries.take("lit_rows", 8 * layout.cells, 0, layout.cells - 1).astype(np.int64).ravel()
    )
    tracks = detector.tracker.tracks
    tracks = tracks[tracks["sightings"] != 0]
    if any((tracks[name] < 0.1).any() for name in ("sightings", "width", "height", "area")):
        raise ValueError("a track is out of range")
    if background.probes.max() >= layout.cells:
        raise ValueError("background.probes is out of range")
    for prefix, window in _windows(detector).items():
        if max(window.rank, window.next_rank) > len(window.basis) or window.swept > window.columns.shape[1]:
            raise ValueError("a rank or a count is out of range")
        if prefix + "indices" in entries:
            window.plan = _plan(window, entries, prefix)


def brief(detector: Detector) -> dict[str, Array]:
    column, noise, lights = map(np.asarray, detector.scene())
    return {
        "scene": column,
        "noise": noise,
        "lights": lights,
        "repetition": detector.tracker.repetition.counts.copy(),
    }


def restore_brief(detector: Detector, entries: Entries) -> None:
    planes, counts = detector.background.planes, detector.tracker.repetition.counts
    column = entries.take_like("scene", detector.reduced.column, 0, COUNT)
    noise = entries.take_like("noise", detector.noise.levels, 0, COUNT)
    lights = entries.take("lights", 8 * planes.nbytes, 0, 255).astype(np.uint8).reshape(-1, len(planes))
    detector.restart(Scene(column, noise, lights), WARM_UP_SECONDS)
    counts[:] = entries.take_like("repetition", counts, 0, COUNT)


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
