"""Format 1, which is only read. It had no lights to keep, so the model goes on from its background."""

import math

import numpy as np

from ircur.core.sweep import Plan
from ircur.stream.background.kept_scenes import Scene
from ircur.stream.checkpoint.archive import Entries
from ircur.stream.checkpoint.tables import COUNT, LEVEL, Stored, restore
from ircur.stream.detector import Detector
from ircur.stream.life_cycle import WARM_UP_SECONDS

ENGINE = {
    "clock.last": Stored("clock.last", -math.inf, math.inf, nan=True),
    "clock.steps": Stored("clock.steps", 0, 1e308),
    "clock.count": Stored("clock.count"),
    "value_range.low": Stored("value_range.low", -1e308, 1e308),
    "value_range.high": Stored("value_range.high", -1e308, 1e308),
    "value_range.median": Stored("value_range.median", -1e308, 1e308, nan=True),
    "value_range.misfits": Stored("value_range.misfits"),
}
_KEPT = {
    "noise.flutter": Stored("noise.flutter"),
    "noise.last": Stored("noise.last", -255, 255),
    "noise.samples": Stored("noise.samples"),
    "shadows.agreement": Stored("shadows.agreement", -LEVEL, LEVEL),
    "stillness.anchor": Stored("stationary.anchor", 0, 256),
    "stillness.seconds": Stored("stationary.seconds"),
    "stillness.trust": Stored("stationary.trust"),
    "scene.kept": Stored("kept_scenes.columns"),
    "scene.kept_noise": Stored("kept_scenes.noise"),
    "scene.kept_count": Stored("kept_scenes.count"),
    "cells": Stored("foreground", 0, 1),
    "covered": Stored("covered", 0, 1),
    "age": Stored("life.age"),
    "relearning": Stored("life.relearning"),
    "background.draws": Stored("background.draws"),
}
_MODELS = "background.model", "background.detail.model"
# What is learned again within seconds is only checked.
_SIGNED = [
    *(f"{model}.{name}" for model in _MODELS for name in ("basis", "next_basis", "weights", "next_weights")),
    *(f"{plan}.{name}" for plan in ("plan", "detail_plan") for name in Plan._fields),
    *("background.aligner.resting_at", "background.tone", "tracks.tracks"),
]
_UNSIGNED = [
    *(
        f"{model}.{name}"
        for model in _MODELS
        for name in ("window", "rank", "next_rank", "inserted", "swept")
    ),
    *("background.aligner.resting_seconds", "background.probes", "background.since_insertion", "landmarks"),
    *(f"restlessness.{name}" for name in ("blinks", "was_foreign", "cells")),
    *(f"scene.{name}" for name in ("recent", "covered", "doubt_frames", "doubt_seconds", "full_seconds")),
    *("stillness.resting", "started", "false_starts", "since_learning", "since_review"),
]


def restore_whole(detector: Detector, entries: Entries) -> None:
    background = detector.background
    planes = entries.take_like("background.planes", background.planes, 0, COUNT)
    texture = entries.take_like(
        "background.detail.model.basis", background.texture.window.basis, -LEVEL, LEVEL
    )
    column = np.concatenate([planes, np.rint(texture[0]).clip(0, 255).astype(np.uint8)])
    detector.restart(Scene(column, entries.take_like("noise.levels", detector.noise.levels, 0, COUNT)))
    restore(detector, _KEPT, entries)
    largest = max(len(background.window.columns), 32) * detector.layout.length
    for names, low in (_SIGNED, -LEVEL), (_UNSIGNED, 0):
        for name in filter(entries.__contains__, names):
            entries.take(name, largest, low, COUNT)


def restore_brief(detector: Detector, entries: Entries) -> None:
    column = entries.take_like("scene", detector.reduced.column, 0, COUNT)
    detector.restart(
        Scene(column, entries.take_like("noise", detector.noise.levels, 0, COUNT)), WARM_UP_SECONDS
    )
