"""What of a detector goes into a checkpoint, and how it comes back."""

from collections.abc import Mapping

import numpy as np

from ircur.core.compiled import Array
from ircur.core.sweep import Plan
from ircur.stream import snapshot, tuning
from ircur.stream.detector import Detector
from ircur.stream.layout import MARGIN
from ircur.stream.snapshot import matching, require_within


def whole(detector: Detector) -> dict[str, Array]:
    background = detector.background
    arrays = snapshot.capture(detector) | {"landmarks": background.aligner.landmarks}
    if background.model.plan is not None:
        arrays |= {f"plan.{name}": array for name, array in background.model.plan._asdict().items()}
    return arrays


def restore_whole(detector: Detector, arrays: Mapping[str, Array]) -> None:
    snapshot.restore(detector, arrays)
    layout, background, model = detector.layout, detector.background, detector.background.model
    background.aligner.landmarks = arrays["landmarks"].astype(np.int64).ravel()
    edge = MARGIN * layout.grid[1]
    require_within("landmarks", background.aligner.landmarks, edge, layout.cells - edge)
    require_within("probes", background.probes, 0, layout.cells - 1)
    require_within("rank", (model.rank, model.next_rank), 1, len(model.basis))
    require_within("swept", model.swept, 0, layout.length)
    require_within("a count", (model.inserted - 1, background.draws, detector.scene.kept_count), 0, np.inf)
    if "plan.indices" in arrays:
        steps, columns, rank = shape = arrays["plan.before"].shape
        require_within("the plan's rank", rank, model.next_rank, len(model.basis))
        require_within("the plan's columns", arrays["plan.indices"], 0, len(model.window) - 1)
        likes = [
            np.zeros((steps, columns), np.int64),
            np.zeros(steps, np.float32),
            *np.zeros((3, *shape), np.float32),
        ]
        model.plan = Plan(
            *(
                matching(arrays, f"plan.{name}", like).copy()
                for name, like in zip(Plan._fields, likes, strict=True)
            )
        )


def brief(detector: Detector) -> dict[str, Array]:
    """Copies of the empty scene and its noise."""
    return {"scene": detector.background.model.newest.copy(), "noise": detector.noise.levels.copy()}


def restore_brief(detector: Detector, arrays: Mapping[str, Array]) -> None:
    detector.restart(
        matching(arrays, "scene", detector.picture.column), matching(arrays, "noise", detector.noise.levels)
    )
    detector.age = tuning.TIMING.warm_up
