"""What of a detector goes into a checkpoint, and how it comes back."""

from collections.abc import Mapping

import numpy as np

from ircur.core.compiled import Array
from ircur.core.sweep import Plan
from ircur.stream import snapshot, tuning
from ircur.stream.detector import Detector
from ircur.stream.layout import MARGIN
from ircur.stream.model import Model
from ircur.stream.snapshot import matching, require_within


def whole(detector: Detector) -> dict[str, Array]:
    arrays = snapshot.capture(detector) | {"landmarks": detector.background.aligner.landmarks}
    for prefix, model in _models(detector).items():
        if model.plan is not None:
            arrays |= {prefix + name: array for name, array in model.plan._asdict().items()}
    return arrays


def restore_whole(detector: Detector, arrays: Mapping[str, Array]) -> None:
    snapshot.restore(detector, arrays)
    layout, background = detector.layout, detector.background
    background.aligner.landmarks = arrays["landmarks"].astype(np.int64).ravel()
    edge = MARGIN * layout.grid[1]
    require_within("landmarks", background.aligner.landmarks, edge, layout.cells - edge)
    require_within("probes", background.probes, 0, layout.cells - 1)
    require_within("a count", (background.draws, detector.scene.kept_count), 0, np.inf)
    for prefix, model in _models(detector).items():
        require_within("rank", (model.rank, model.next_rank), 1, len(model.basis))
        require_within("swept", model.swept, 0, model.window.shape[1])
        require_within("inserted", model.inserted, 1, np.inf)
        if prefix + "indices" in arrays:
            model.plan = _plan(model, arrays, prefix)


def brief(detector: Detector) -> dict[str, Array]:
    """Copies of the empty scene and its noise."""
    return {"scene": detector.background.newest(), "noise": detector.noise.levels.copy()}


def restore_brief(detector: Detector, arrays: Mapping[str, Array]) -> None:
    scene = matching(arrays, "scene", detector.picture.column)
    detector.restart(scene, matching(arrays, "noise", detector.noise.levels))
    detector.age = tuning.TIMING.warm_up


def _models(detector: Detector) -> dict[str, Model]:
    return {"plan.": detector.background.model, "detail_plan.": detector.background.detail.model}


def _plan(model: Model, arrays: Mapping[str, Array], prefix: str) -> Plan:
    steps, columns, rank = shape = arrays[prefix + "before"].shape
    require_within("the plan's size", (steps, columns), 1, np.inf)
    require_within("the plan's rank", rank, model.next_rank, len(model.basis))
    require_within("the plan's columns", arrays[prefix + "indices"], 0, len(model.window) - 1)
    factor = np.zeros(shape, np.float32)
    like = Plan(np.zeros((steps, columns), np.int64), np.zeros(steps, np.float32), factor, factor, factor)
    return Plan(*(matching(arrays, prefix + name, array).copy() for name, array in like._asdict().items()))
