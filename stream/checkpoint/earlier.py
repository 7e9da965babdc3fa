"""Formats 1 and 2, which are only read: for what lasts of them. The rest is checked, and learned again."""

import re

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.background.kept_scenes import KEPT_SCENES, Scene
from ircur.stream.background.window import spanning_lights
from ircur.stream.checkpoint.lasting import MOST_LIGHTS
from ircur.stream.frames.arrays import NoiseLevels, Planes
from ircur.stream.frames.layout import Layout
from ircur.stream.objects.restless import RESTLESS_MAP
from ircur.stream.segmentation.segmenter import Knowledge
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import AMOUNT, AT_LEAST_ONE, SIGNED, Limits

MOST_ENTRIES = 128  # No file of those formats had more.
NOISE_KINDS = 5  # They were luma, chroma in half levels, edges, and the means of the first two.
NOISE_STEPS = 256  # Their noise was stored in so many steps to a grey level.
_SIGNED_ENTRIES = re.compile(
    r"basis|weights|plan\.|resting_at|tone|tracks|leverage|agreement|shape|noise\.last"
)


def read(entries: Entries, layout: Layout, window_frames: int, is_whole: bool) -> Knowledge:
    """A whole checkpoint and a small one had other names for their entries."""
    reader = _Reader(entries, layout, window_frames)
    scenes = [reader.whole_scene(), *reader.kept_scenes()] if is_whole else [reader.small_scene()]
    planes = {}
    name = "repetition.counts" if is_whole else "repetition"
    if name in entries:
        planes[RESTLESS_MAP] = reader.take(name, np.float32, layout.cells)
    if is_whole:
        reader.check_the_rest()
    return Knowledge(scenes, planes)


class _Reader:
    def __init__(self, entries: Entries, layout: Layout, window_frames: int) -> None:
        self._entries = entries
        self._window_frames = window_frames
        self._cells = layout.cells
        self._length = layout.length

    def take(self, name: str, dtype: type[np.generic], *shape: int, limits: Limits = AMOUNT) -> Array:
        """A side of -1 is any number of lights."""
        most_numbers = (MOST_LIGHTS + 1) * KEPT_SCENES * max(self._length, self._window_frames)
        return self._entries.take(name, 8 * most_numbers, limits).astype(dtype).reshape(shape)

    def small_scene(self) -> Scene:
        column = self.take("scene", np.uint8, self._length)
        noise = self.take("noise", np.uint16, NOISE_KINDS, self._cells)
        lights = self._no_lights()
        if "lights" in self._entries:
            lights = self.take("lights", np.uint8, -1, 3 * self._cells)
        return Scene(column, _our_noise(noise), lights)

    def whole_scene(self) -> Scene:
        planes = self.take("background.planes", np.uint8, 3 * self._cells)
        pixels = self._length - 3 * self._cells
        texture = self.take("background.detail.model.basis", np.float32, 1, pixels, limits=SIGNED)
        column = np.append(planes, np.rint(texture).clip(0, 255).astype(np.uint8))
        noise = self.take("noise.levels", np.uint16, NOISE_KINDS, self._cells)
        has_lights = "lit_rows" in self._entries  # Format 1 had none to keep.
        return Scene(
            column, _our_noise(noise), self._lights_of_the_window() if has_lights else self._no_lights()
        )

    def kept_scenes(self) -> list[Scene]:
        """They were stored in a ring, with the count of all that had ever been kept."""
        columns = self.take("scene.kept", np.uint8, KEPT_SCENES, self._length)
        count = int(self.take("scene.kept_count", np.int64))
        noise = self.take("scene.kept_noise", np.uint16, KEPT_SCENES, NOISE_KINDS, self._cells)
        lights = [self._no_lights()] * KEPT_SCENES
        if "scene.kept_lights" in self._entries:
            room = self.take("scene.kept_lights", np.uint8, KEPT_SCENES, -1, 3 * self._cells)
            counts = self.take(
                "scene.kept_light_counts", np.int64, KEPT_SCENES, limits=Limits(0, MOST_LIGHTS)
            )
            lights = [rows[:used] for rows, used in zip(room, counts, strict=True)]
        slots = [number % KEPT_SCENES for number in range(count)[-KEPT_SCENES:]]
        return [Scene(columns[slot], _our_noise(noise[slot]), lights[slot]) for slot in slots]

    def check_the_rest(self) -> None:
        """Damage is noticed in the entries that are of no further use too."""
        if len(self._entries.unread) > MOST_ENTRIES:
            return  # They stay unread, which is an error.
        most_bytes = max(self._window_frames, 40) * self._length + (1 << 20)
        for name in [filename.removesuffix(".npy") for filename in self._entries.unread]:
            low = SIGNED.low if _SIGNED_ENTRIES.search(name) else 0
            self._entries.take(name, most_bytes, Limits(low, AMOUNT.high))

    def _no_lights(self) -> Planes:
        return np.zeros((0, 3 * self._cells), np.uint8)

    def _lights_of_the_window(self) -> Planes:
        basis = self.take("background.model.basis", np.float32, -1, 3 * self._cells, limits=SIGNED)
        weights = self.take(
            "background.model.weights", np.float32, self._window_frames + 1, -1, limits=SIGNED
        )
        rank = self.take("background.model.rank", np.int64, limits=Limits(1, len(basis)))
        filled = min(
            self.take("background.model.inserted", np.int64, limits=AT_LEAST_ONE), self._window_frames
        )
        return spanning_lights(basis[:rank], weights[:filled, :rank], weights[-1, :rank], self._cells)


def _our_noise(stored: Array) -> NoiseLevels:
    luma, chroma, _, mean_luma, _ = stored.astype(np.float32) / NOISE_STEPS
    return np.array([luma, (luma + mean_luma) / 2, chroma / 2, luma])
