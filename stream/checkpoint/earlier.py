"""Formats 1 and 2, which are only read: for what lasts of them. The rest is checked, and learned again."""

import re

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.kept_scenes import KEPT_SCENES, Scene
from ircur.stream.background.window import spanning_lights
from ircur.stream.checkpoint.archive import Entries
from ircur.stream.checkpoint.lasting import MOST_LIGHTS
from ircur.stream.checkpoint.tables import COUNT, LEVEL
from ircur.stream.detector import Knowledge
from ircur.stream.frames.layout import Layout

MOST_ENTRIES, NOISE_KINDS = 128, 5
_SIGNED = re.compile(r"basis|weights|plan\.|resting_at|tone|tracks|leverage|agreement|shape|noise\.last")


def read(entries: Entries, layout: Layout, window_frames: int, is_whole: bool) -> Knowledge:
    cells, length = layout.cells, layout.length

    def take(name: str, dtype: type[np.generic], *shape: int, low: float = 0, high: float = COUNT) -> Array:
        """A first side of -1 is any number of lights."""
        most = 8 * (MOST_LIGHTS + 1) * max(length, 3 * cells, window_frames) * KEPT_SCENES
        return entries.take(name, most, low, high).astype(dtype).reshape(shape)

    def noise(levels: Array) -> Array:
        """From 256ths of five kinds: luma, chroma in half levels, edges, and the means of the first two."""
        luma, chroma, _, mean_luma, _ = levels.astype(np.float32) / 256
        return np.array([luma, (luma + mean_luma) / 2, chroma / 2, luma])

    lights = np.zeros((0, 3 * cells), np.uint8)
    if is_whole:
        texture = take(
            "background.detail.model.basis", np.float32, 1, length - 3 * cells, low=-LEVEL, high=LEVEL
        )
        column = np.append(
            take("background.planes", np.uint8, 3 * cells), np.rint(texture).clip(0, 255).astype(np.uint8)
        )
        if "lit_rows" in entries:  # format 1 had no lights to keep
            basis = take("background.model.basis", np.float32, -1, 3 * cells, low=-LEVEL, high=LEVEL)
            weights = take(
                "background.model.weights", np.float32, window_frames + 1, -1, low=-LEVEL, high=LEVEL
            )
            rank = take("background.model.rank", np.int64, low=1, high=len(basis))
            filled = min(take("background.model.inserted", np.int64, low=1), window_frames)
            lights = spanning_lights(basis[:rank], weights[:filled, :rank], weights[-1, :rank], cells)
    else:
        column = take("scene", np.uint8, length)
        lights = take("lights", np.uint8, -1, 3 * cells) if "lights" in entries else lights
    scenes = [
        Scene(
            column,
            noise(take("noise.levels" if is_whole else "noise", np.uint16, NOISE_KINDS, cells)),
            lights,
        )
    ]

    if is_whole:
        columns, count = take("scene.kept", np.uint8, KEPT_SCENES, length), take("scene.kept_count", np.int64)
        levels = take("scene.kept_noise", np.uint16, KEPT_SCENES, NOISE_KINDS, cells)
        kept_lights, counts = np.zeros((KEPT_SCENES, 0, 3 * cells), np.uint8), np.zeros(KEPT_SCENES, np.int64)
        if "scene.kept_lights" in entries:
            kept_lights = take("scene.kept_lights", np.uint8, KEPT_SCENES, -1, 3 * cells)
            counts = take("scene.kept_light_counts", np.int64, KEPT_SCENES, high=MOST_LIGHTS)
        for slot in [number % KEPT_SCENES for number in range(int(count))[-KEPT_SCENES:]]:
            scenes.append(Scene(columns[slot], noise(levels[slot]), kept_lights[slot, : counts[slot]]))
    name = "repetition.counts" if is_whole else "repetition"
    places = take(name, np.float32, cells) if name in entries else layout.plane(np.float32)

    if is_whole and len(entries.unread) <= MOST_ENTRIES:
        for name in [each.removesuffix(".npy") for each in entries.unread]:
            entries.take(
                name,
                max(window_frames, 40) * length + (1 << 20),
                -LEVEL if _SIGNED.search(name) else 0,
                COUNT,
            )
    return Knowledge(scenes, places)
