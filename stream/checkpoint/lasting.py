"""The part of a checkpoint that every later release reads.

It has the camera's scenes, the planes that are declared as lasting, and the view that tampering is judged
against. Planes are stored as pictures, without the margins that the kernels want. Scene 0 is the one in view.
"""

import math

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.kept_scenes import KEPT_SCENES, Scene
from ircur.stream.camera.signature import LIGHTS
from ircur.stream.camera.tampering import Tampering
from ircur.stream.frames.checking import MAX_SIDE
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.noise_kinds import NOISE_KINDS
from ircur.stream.segmentation.segmenter import Knowledge
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import BYTE, LEVEL, Limits
from ircur.stream.state.model_state import ModelState
from ircur.stream.state.tables import Stored, capture, restore

MOST_LIGHTS = 8  # A stored scene has at most so many other lights.
_LARGEST = 1e308  # This is any finite number.
ENGINE = {
    "clock.last": Stored("clock.last", Limits(-math.inf, math.inf, allows_nan=True)),
    "clock.steps": Stored("clock.steps", Limits(0, _LARGEST)),
    "clock.count": Stored("clock.count"),
    "value_range.low": Stored("value_range.low", Limits(-_LARGEST, _LARGEST)),
    "value_range.high": Stored("value_range.high", Limits(-_LARGEST, _LARGEST)),
    "value_range.median": Stored("value_range.median", Limits(-_LARGEST, _LARGEST, allows_nan=True)),
    "value_range.misfits": Stored("value_range.misfits"),
}
IDS = {"last_id": Stored("last_id", Limits(0, 2.0**52))}  # Format 1 had none.
# Formats 1 to 3 had none of these.
ELAPSED = {
    "clock.elapsed": Stored("clock.elapsed", Limits(0, _LARGEST)),
    "clock.resumed_at": Stored("registry.resumed_at", Limits(0, _LARGEST)),
}
_VIEW = {
    "view.thumbnails": Stored("thumbnails", Limits(0, 256)),
    "view.sharpness": Stored("sharpness", Limits(0, 256)),
    "view.glances": Stored("checks"),
    "view.light": Stored("light", Limits(0, LIGHTS - 1)),
}


def entries_of_view(tampering: Tampering) -> dict[str, Array]:
    if tampering.picture is None:
        return {}
    arrays = {name: array.copy() for name, array in capture(tampering, _VIEW).items()}
    return arrays | {"view.picture": tampering.picture}


def read_view(tampering: Tampering, entries: Entries) -> None:
    if "view.picture" not in entries:
        return
    restore(tampering, _VIEW, entries)
    picture = entries.take("view.picture", 3 * MAX_SIDE**2, BYTE)
    if picture.dtype != np.uint8 or picture.ndim != 3 or len(picture) != 3 or not picture.size:
        raise ValueError("view.picture has the wrong shape or type")
    tampering.picture = picture


def entries_of(knowledge: Knowledge, layout: Layout) -> dict[str, Array]:
    def stored(planes: Array) -> Array:
        return layout.pictures(planes).astype(_stored_type(planes.dtype), copy=False)

    arrays = {name: stored(planes) for name, planes in knowledge.planes.items()}
    for number, (column, noise, lights) in enumerate(knowledge.scenes):
        assert noise is not None and lights is not None
        cells, pixels = np.split(column, [3 * layout.cells])
        arrays[f"scene{number}.cells"] = stored(cells)
        arrays[f"scene{number}.pixels"] = pixels.reshape(-1, layout.detail[1])
        arrays[f"scene{number}.noise"] = stored(noise)
        arrays[f"scene{number}.lights"] = stored(lights)
    return arrays


def read(entries: Entries, state: ModelState) -> Knowledge:
    """A lasting plane that an earlier release did not have is left out."""
    layout = state.layout
    scenes = [_read_scene(entries, "scene0", layout)]
    while len(scenes) <= KEPT_SCENES and f"scene{len(scenes)}.cells" in entries:
        scenes.append(_read_scene(entries, f"scene{len(scenes)}", layout))
    planes = {}
    for name, like, limits in state.lasting_planes():
        if name in entries:
            count = like.size // layout.cells
            planes[name] = _read_planes(entries, name, layout, like.dtype, count, limits).reshape(like.shape)
    return Knowledge(scenes, planes)


def _read_scene(entries: Entries, name: str, layout: Layout) -> Scene:
    as_bytes = np.dtype(np.uint8)
    cells = _read_planes(entries, f"{name}.cells", layout, as_bytes, 3, BYTE)
    detail = np.zeros(layout.length - 3 * layout.cells, np.uint8).reshape(-1, layout.detail[1])
    pixels = entries.take_like(f"{name}.pixels", detail, BYTE)
    noise = _read_planes(entries, f"{name}.noise", layout, np.dtype(np.float32), NOISE_KINDS, LEVEL)
    lights = _read_planes(entries, f"{name}.lights", layout, as_bytes, 3 * MOST_LIGHTS, BYTE)
    return Scene(
        column=np.append(cells.reshape(3 * layout.cells), pixels),
        noise=noise.reshape(NOISE_KINDS, layout.cells),
        lights=lights.reshape(len(lights) // 3, 3 * layout.cells),
    )


def _read_planes(
    entries: Entries, name: str, layout: Layout, dtype: np.dtype, most: int, limits: Limits
) -> Array:
    """Return at most so many planes, with their margins and in the model's type."""
    stored_type = _stored_type(dtype)
    pictures = entries.take(name, most * layout.cells * stored_type.itemsize, limits)
    if pictures.dtype != stored_type or pictures.shape[1:] != layout.inner:
        raise ValueError(f"{name} has the wrong shape or type")
    return layout.with_margins(pictures).astype(dtype)


def _stored_type(dtype: np.dtype) -> np.dtype:
    """Half precision is enough for levels and counts, and halves what the daemon writes."""
    return np.dtype(np.float16) if dtype.kind == "f" else dtype
