"""The part of a checkpoint that lets masks go on bit for bit. Only the very code that wrote it reads it."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np

from ircur.core.arrays import Array
from ircur.core.sweep import Plan
from ircur.stream.background.window import MOST_COLUMNS, OPEN_THRESHOLDS, Window
from ircur.stream.camera.panorama import Canvas, Panorama
from ircur.stream.camera.tampering import KINDS, Tampering
from ircur.stream.checkpoint.archive import Entries
from ircur.stream.checkpoint.tables import COUNT, LEVEL, Stored, capture, restore
from ircur.stream.detector import Detector
from ircur.stream.frames.layout import MARGIN

PREFIX = "working."
_WINDOWS = "background.window", "background.texture.window"
# The lowest and highest values, and the attributes that have them.
_RANGES = {
    (-LEVEL, LEVEL): [
        *(
            f"{window}.{name}"
            for window in _WINDOWS
            for name in ("basis", "next_basis", "weights", "next_weights", "leverage")
        ),
        *(
            "background.tone",
            "background.aligner.resting_at",
            "classifier.memory.recent",
            "tracker.table",
            "tracker.counts",
            "tracker.templates",
        ),
    ],
    (1, COUNT): [f"{window}.{name}" for window in _WINDOWS for name in ("rank", "next_rank", "inserted")],
    (0, 1): [
        "update_mask",
        "background.aligner.shifted",
        "background.is_passing",
        "background.shown.cells",
        "background.shown.share",
        "life.relearning",
        "kept_scenes.is_locked",
        "tracker.is_following",
    ],
    (0, COUNT): [
        *(f"{window}.{name}" for window in _WINDOWS for name in ("columns", "swept", "arrivals")),
        *(
            f"background.{name}"
            for name in ("planes", "covered", "sample_points", "draws", "since_insertion", "contrast")
        ),
        *(
            "background.aligner.resting_seconds",
            "background.aligner.usual_misfit",
            "background.aligner.shakiness",
            "noise.levels",
            "noise.seen",
            "noise.samples",
        ),
        *(f"classifier.memory.{name}" for name in ("belief", "still", "labels", "onset")),
        *(
            "scene_change.recent",
            "scene_change.full_seconds",
            "tracker.places",
            "tracker.since_fading",
        ),
        *(f"life.{name}" for name in ("age", "doubt_frames", "doubt_seconds", "false_starts")),
        *("pace.rested", "pace.since_learning", "pace.since_full_pass"),
    ],
}
_TABLE = {PREFIX + name: Stored(name, *limits) for limits, names in _RANGES.items() for name in names}
_TAMPERING = {
    **{
        f"{PREFIX}tampering.{name}": Stored(name, 0, len(KINDS) - 1)
        for name in ("told", "suspected", "is_calm")
    },
    **{
        f"{PREFIX}tampering.{name}": Stored(name)
        for name in ("waited", "lasted", "clear_seconds", "since_picture")
    },
}
_PANNING = {
    f"{PREFIX}panning.{name}": Stored(name, -LEVEL, LEVEL)
    for name in (
        *("is_moving", "since_lost", "motion", "drift", "resting_seconds", "previous", "captions", "ground"),
        *("panorama.ground", "panorama.pose", "panorama.gain", "panorama.island"),
    )
}


@cache
def stamp() -> str:
    """Of the code that makes masks, and its weights."""
    package = Path(__file__).parents[2]
    files = (path for folder in ("core", "stream") for path in (package / folder).rglob("*"))
    return hashlib.sha256(
        b"".join(sorted(path.read_bytes() for path in files if path.suffix in (".py", ".npy")))
    ).hexdigest()


def entries_of(detector: Detector, tampering: Tampering) -> dict[str, Array]:
    background = detector.background
    arrays = {
        "landmarks": background.aligner.landmarks,
        "corners": background.aligner.corners,
        "lit_rows": background.lit_rows,
        "blocks": detector.classifier.blocks,
    }
    for prefix, window in _windows(detector).items():
        if window.plan is not None:
            arrays |= {prefix + name: array for name, array in window.plan._asdict().items()}
    if detector.panning:
        panorama = detector.panning.panorama
        arrays |= {
            name.removeprefix(PREFIX): each for name, each in capture(detector.panning, _PANNING).items()
        }
        for number, canvas in enumerate(panorama.canvases):
            arrays |= {f"canvas{number}.{name}": np.asarray(each) for name, each in canvas._asdict().items()}
    return (
        capture(detector, _TABLE)
        | capture(tampering, _TAMPERING)
        | {PREFIX + name: array for name, array in arrays.items()}
    )


def read(detector: Detector, tampering: Tampering, entries: Entries) -> None:
    """Kernels do not check their indices, so all that leads to one is checked here."""
    restore(detector, _TABLE, entries)
    restore(tampering, _TAMPERING, entries)
    if detector.panning:
        restore(detector.panning, _PANNING, entries)
        _read_canvases(detector.panning.panorama, entries)
    cells, background, edge = detector.layout.cells, detector.background, MARGIN * detector.layout.grid[1]

    def indices(name: str) -> Array:
        return entries.take(PREFIX + name, 8 * cells, edge, cells - edge - 1).astype(np.int64).ravel()

    background.aligner.landmarks, background.lit_rows = indices("landmarks"), indices("lit_rows")
    background.aligner.corners = indices("corners")
    detector.classifier.blocks = np.intersect1d(indices("blocks"), detector.tiles.all_blocks)
    tracks = detector.tracker.tracks
    if any((tracks[name][tracks["sightings"] != 0] < 0.1).any() for name in ("sightings", "size", "area")):
        raise ValueError("a track is out of range")
    if background.sample_points.max() >= cells - edge:
        raise ValueError("a sample point is out of range")
    for prefix, window in _windows(detector).items():
        if max(window.rank, window.next_rank) > len(window.basis) or window.swept > window.columns.shape[1]:
            raise ValueError("a rank or a count is out of range")
        if f"{PREFIX}{prefix}indices" in entries:
            window.plan = _plan(window, entries, PREFIX + prefix)


def _read_canvases(panorama: Panorama, entries: Entries) -> None:
    for number in range(panorama.most_canvases):
        if f"{PREFIX}canvas{number}.ground" in entries:
            parts = (
                entries.take_like(f"{PREFIX}canvas{number}.{name}", np.asarray(like), -LEVEL, LEVEL)
                for name, like in panorama.as_canvas()._asdict().items()
            )
            panorama.canvases.append(Canvas._make(each if each.ndim else each.item() for each in parts))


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
