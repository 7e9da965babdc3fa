"""The part of a checkpoint that every later release reads: the camera's scenes, its restless places,
and the view that tampering is judged against.

Planes are stored as pictures, without the margins that the kernels want. Scene 0 is the one in view.
"""

import math

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.kept_scenes import KEPT_SCENES, Scene
from ircur.stream.camera.glance import LIGHTS
from ircur.stream.camera.tampering import Tampering
from ircur.stream.checkpoint.archive import Entries
from ircur.stream.checkpoint.tables import LEVEL, Stored, capture, restore
from ircur.stream.detector import Knowledge
from ircur.stream.frames.checking import MAX_SIDE
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.noise_kinds import NOISE_KINDS

MOST_LIGHTS = 8
ENGINE = {
    "clock.last": Stored("clock.last", -math.inf, math.inf, nan=True),
    "clock.steps": Stored("clock.steps", 0, 1e308),
    "clock.count": Stored("clock.count"),
    "value_range.low": Stored("value_range.low", -1e308, 1e308),
    "value_range.high": Stored("value_range.high", -1e308, 1e308),
    "value_range.median": Stored("value_range.median", -1e308, 1e308, nan=True),
    "value_range.misfits": Stored("value_range.misfits"),
    "last_id": Stored("last_id", 0, 2.0**52),
}
_VIEW = {
    "view.thumbnails": Stored("thumbnails", 0, 256),
    "view.sharpness": Stored("sharpness", 0, 256),
    "view.glances": Stored("glances"),
    "view.light": Stored("light", 0, LIGHTS - 1),
}


def entries_of_view(tampering: Tampering) -> dict[str, Array]:
    if tampering.picture is None:
        return {}
    arrays = {name: array.copy() for name, array in capture(tampering, _VIEW).items()}
    return arrays | {"view.picture": tampering.picture}


def read_view(tampering: Tampering, entries: Entries) -> None:
    if "view.picture" in entries:
        restore(tampering, _VIEW, entries)
        tampering.picture = picture = entries.take("view.picture", 3 * MAX_SIDE**2, 0, 255)
        if picture.dtype != np.uint8 or picture.ndim != 3 or len(picture) != 3 or not picture.size:
            raise ValueError("view.picture has the wrong shape or type")


def entries_of(knowledge: Knowledge, layout: Layout) -> dict[str, Array]:
    pictures = layout.pictures
    arrays: dict[str, Array] = {"places": pictures(knowledge.places).astype(np.float16)}
    for number, (column, noise, lights) in enumerate(knowledge.scenes):
        cells, pixels = np.split(column, [3 * layout.cells])
        arrays[f"scene{number}.cells"], arrays[f"scene{number}.lights"] = pictures(cells), pictures(lights)
        arrays[f"scene{number}.pixels"] = pixels.reshape(-1, layout.detail[1])
        arrays[f"scene{number}.noise"] = pictures(noise).astype(np.float16)
    return arrays


def read(entries: Entries, layout: Layout) -> Knowledge:
    def planes(name: str, dtype: type[np.generic], count: int, most: int = 1) -> Array:
        """Up to `most` sets of `count` planes, each set as a row."""
        stored = entries.take(name, 2 * most * count * layout.cells, 0, LEVEL)
        if stored.dtype != dtype or stored.shape[1:] != layout.inner:
            raise ValueError(f"{name} has the wrong shape or type")
        return layout.with_margins(stored).reshape(
            len(stored) // count if most > 1 else 1, count * layout.cells
        )

    scenes, detail = (
        list[Scene](),
        np.zeros(layout.length - 3 * layout.cells, np.uint8).reshape(-1, layout.detail[1]),
    )
    while not scenes or (len(scenes) <= KEPT_SCENES and f"scene{len(scenes)}.cells" in entries):
        name = f"scene{len(scenes)}"
        column = np.append(
            planes(f"{name}.cells", np.uint8, 3), entries.take_like(f"{name}.pixels", detail, 0, 255)
        )
        noise = planes(f"{name}.noise", np.float16, NOISE_KINDS).reshape(NOISE_KINDS, -1).astype(np.float32)
        scenes.append(Scene(column, noise, planes(f"{name}.lights", np.uint8, 3, MOST_LIGHTS)))
    return Knowledge(scenes, planes("places", np.float16, 1).astype(np.float32).ravel())
