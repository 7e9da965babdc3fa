"""A subtractor with everything that the daemon needs of it. `Subtractor` is its public face."""

import functools
import math
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import interruptible
from ircur.stream.camera.tampering import Kind, Tampering
from ircur.stream.checkpoint import archive, earlier, lasting, objects, working
from ircur.stream.compiling.ahead import compile_ahead
from ircur.stream.foreground.painting import SHADOW
from ircur.stream.frames.checking import (
    MAX_SIDE,
    YuvFrame,
    check_size,
    checked_frame,
    checked_known_mask,
    checked_planes,
)
from ircur.stream.frames.clock import Clock, Tick
from ircur.stream.frames.colours import picture_of
from ircur.stream.frames.empty_scene import check_shape, digest_of, like_the_frames, read_background
from ircur.stream.frames.ignoring import read_areas
from ircur.stream.frames.layout import USUAL_MIN_AREA, Layout
from ircur.stream.frames.value_range import ValueRange
from ircur.stream.objects.changes import ObjectChange
from ircur.stream.objects.registry import Registry
from ircur.stream.objects.tracked import TrackedObject
from ircur.stream.segmentation import transitions
from ircur.stream.segmentation.resizing import carry_over
from ircur.stream.segmentation.scene_machine import State
from ircur.stream.segmentation.segmenter import Found, Segmenter
from ircur.stream.segmentation.stages import USUAL_STAGES, Stages
from ircur.stream.segmentation.watching import watch_the_view
from ircur.stream.settings import Settings, checked_settings
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import BYTE, Limits
from ircur.stream.state.model_state import WORKING
from ircur.stream.state.tables import capture, restore

MOST_IDS_A_SECOND = 20  # No camera gives out more, on average between two checkpoints.
_NUMBERS = (float, int, Real)  # The first two are much quicker to test for.
_SHAPING_SETTINGS = ("rank", "window_frames", "max_size", "ptz")  # A change of these needs a new model.
_LARGEST_PICTURE = 4 * np.dtype(np.float64).itemsize * MAX_SIDE**2  # No frame has more bytes.
_ANY = Limits(-math.inf, math.inf, allows_nan=True)
_layout_for = functools.lru_cache(64)(Layout.of)
Contents = tuple[dict[str, Any], dict[str, Array]]


@dataclass(frozen=True, eq=False)
class Result:
    """What one frame holds.

    Attributes:
        mask: uint8 of the frame's size: 255 for foreground, else 0 (or 127 for shadow, if asked for).
        boxes: [x, y, w, h] of each lasting blob. A small one gets its box from its third frame on.
        foreground_fraction: the share of the mask that is 255.
        state: `warming_up` at the start, `relearning` after the scene has changed, else `ready`.
        objects: what is followed, with lasting ids. Two people in one blob are one box and two objects.
        tampering: `covered`, `blurred` or `moved`, once that has lasted `tamper_seconds`; else None.
        changes: the objects that have stopped, been abandoned or removed, or gone, with this frame.
    """

    mask: Array
    boxes: list[list[int]]
    foreground_fraction: float
    state: State
    objects: list[TrackedObject] = field(default_factory=list)
    tampering: Kind | None = None
    changes: list[ObjectChange] = field(default_factory=list)


class Figures(NamedTuple):
    """What metrics and events want to know of the model."""

    rank: int
    outlier_share: float  # This is the latest frame's.
    refresh_seconds: float | None  # A refresh took so long, if one has ended since the figures were taken.
    scene_changed: bool  # Whether the scene has changed since then.


class Engine:
    """Owns what outlasts any one model, and keeps a `Segmenter` for the present frame size.

    Attributes:
        last_id: the highest id that an object has had.
        registry: the objects' lives.
        tick: when the latest frame was taken.
    """

    def __init__(self, settings: Settings, stages: Stages = USUAL_STAGES) -> None:
        self.settings = settings
        self.shadow_value = SHADOW
        self.last_id = 0
        self._stages = stages
        self._areas = read_areas(settings.ignore)
        self._empty_scene = read_background(settings.background)
        self._empty_scene_digest = digest_of(self._empty_scene)
        self._dtype: np.dtype[Any] = np.dtype(np.uint8)
        self._is_grey = False
        self.clear()

    def clear(self) -> None:
        """Forget all but the settings."""
        self.clock = Clock()
        self.tick = Tick(time=0.0, step=0.0)
        self.value_range = ValueRange()
        self.tampering = Tampering()
        self.registry = Registry(self.settings.stopped_seconds, self.settings.abandoned_seconds)
        self.segmenter: Segmenter | None = None
        self._was_reconfigured = False

    def configure(self, settings: Settings) -> None:
        """The model is kept, unless its own shape changes: then the next frame begins a new one."""
        before = self.settings
        # A picture's file may be gone by now, so it is read only if it is a new one.
        areas = self._areas if settings.ignore is before.ignore else read_areas(settings.ignore)
        earlier_digest = self._empty_scene_digest
        if settings.background is not before.background:
            self._empty_scene = read_background(settings.background)
            self._empty_scene_digest = digest_of(self._empty_scene)
        is_another_scene = self._empty_scene_digest not in (None, earlier_digest)
        self._areas = areas
        self.settings = settings
        self.registry.configure(settings.stopped_seconds, settings.abandoned_seconds)
        if settings.tamper_seconds is None:
            self.tampering = Tampering()
        if self.segmenter is None:
            return
        if is_another_scene or any(
            getattr(settings, name) != getattr(before, name) for name in _SHAPING_SETTINGS
        ):
            self.segmenter = None
            self._was_reconfigured = True
        else:
            self.segmenter.configure(settings, self._areas)

    @property
    def state(self) -> State:
        return self.segmenter.scenes.state if self.segmenter else "warming_up"

    @property
    def is_idle(self) -> bool:
        """Whether nothing had changed in the latest frame."""
        return self.segmenter is not None and not len(self.segmenter.tiles.blocks)

    def take_figures(self) -> Figures:
        """Call it only once the engine has had a frame."""
        segmenter = self.segmenter
        assert segmenter is not None
        figures = Figures(
            rank=segmenter.background.window.rank,
            outlier_share=segmenter.outlier_share,
            refresh_seconds=segmenter.window_source.take_refresh_seconds(),
            scene_changed=segmenter.scenes.has_changed,
        )
        segmenter.scenes.has_changed = False
        return figures

    def process(self, image: object, timestamp: float | None, rate: float = -1) -> Result:
        found = Found(boxes=[], objects=[])
        mask = self.mask(image, timestamp, rate, found)
        marked = 0 if self.is_idle else np.count_nonzero(mask == 255 if self.settings.shadows else mask)
        changes = self.registry.take_changes(self.tick, mask.shape)
        fraction = int(marked) / mask.size
        return Result(mask, found.boxes, fraction, self.state, found.objects, self.tampering.kind, changes)

    @interruptible
    def mask(
        self,
        image: object,
        timestamp: float | None,
        rate: float,
        found: Found | None,
        out: Array | None = None,
        known: object = None,
    ) -> Array:
        """Return the frame's mask, in `out` if that fits. Every argument is checked before anything changes.

        `rate` is OpenCV's learning rate, and `known` a mask of what the caller knows to be foreground.
        """
        if timestamp is not None and not isinstance(timestamp, _NUMBERS):
            raise TypeError(f"timestamp must be seconds as a number, or None, not {type(timestamp).__name__}")
        if not isinstance(rate, _NUMBERS) or math.isnan(rate):
            raise ValueError(f"learningRate must be from 0 to 1, or negative for automatic, not {rate!r}")
        frame = checked_planes(image) if isinstance(image, YuvFrame) else checked_frame(image)
        pixels = frame.y if isinstance(frame, YuvFrame) else frame
        size = pixels.shape[0], pixels.shape[1]
        known = checked_known_mask(known, size)
        if self._empty_scene is not None and (self.segmenter is None or self.segmenter.layout.frame != size):
            check_shape(self._empty_scene, size)

        if pixels.dtype != self._dtype:
            self.value_range = ValueRange()
        self._dtype = pixels.dtype
        self._is_grey = pixels is frame and pixels.ndim == 2
        if pixels.dtype != np.uint8:
            frame = self.value_range.to_bytes(pixels, self.settings.value_range)
        segmenter = self._segmenter_for(size, frame)
        if out is None or not _can_hold_mask(out, pixels):
            out = np.zeros(size, np.uint8)
        else:
            out.fill(0)

        self._tick(None if timestamp is None else float(timestamp))
        known_cells = None if known is None else segmenter.layout.touched(known)
        restarts = rate >= 1
        if self._empty_scene is not None and (restarts or not segmenter.scenes.has_begun):
            segmenter.begin_with(self._like_the_frames(self._empty_scene, size))
            rate = -1 if restarts else rate
        segmenter.segment(frame, self.tick, float(rate), out, found, known_cells)
        self._watch_the_view(segmenter, accepts_it=restarts)
        segmenter.frame.release()
        if found is None:
            self.registry.drop_changes()
        self.last_id = segmenter.tracker.last_id

        if self.settings.shadows and self.shadow_value != SHADOW:
            out[out == SHADOW] = self.shadow_value
        if known is not None:
            out[known] = 255
        return out

    def background_image(self) -> Array | None:
        if self.segmenter is None:
            return None
        image = self.segmenter.background.image(self._is_grey)
        return image if self._dtype == np.uint8 else self.value_range.from_bytes(image, self._dtype)

    def known_view(self) -> Array | None:
        """Return the view in BGR as it was before any tampering, or None if none is known."""
        if self.tampering.picture is None or self.segmenter is None:
            return None
        luma, u, v = self.tampering.picture
        return picture_of(luma, u, v, self.segmenter.layout.frame)

    def contents(self, whole: bool) -> Contents:
        """Return a checkpoint. Unless `whole`, it is a small copy, which resumes ready but not exactly."""
        header: dict[str, Any] = {
            "settings": self.settings.model_dump(
                include=Settings.model_fields.keys() - {"ignore", "background"}
            ),
            "background": self._empty_scene_digest,
            "whole": whole,
            "frame": None,
            "dtype": self._dtype.str,
            "grey": self._is_grey,
            "polygons": None,
            "shadow_value": self.shadow_value,
        }
        own = capture(self, lasting.ENGINE | lasting.IDS | lasting.ELAPSED)
        arrays = {name: array.copy() for name, array in own.items()}
        if whole and self._empty_scene is not None:
            arrays["background"] = self._empty_scene
        arrays |= lasting.entries_of_view(self.tampering)
        if isinstance(self._areas, np.ndarray):
            arrays["ignore"] = self._areas
        else:
            header["polygons"] = self._areas
        if self.segmenter is not None:
            layout = self.segmenter.layout
            header["frame"] = layout.frame
            header["fine"] = self._is_fine(layout)
            knowledge = self.segmenter.knowledge()
            # A small copy has the kept scenes only if the one in view may be a cover.
            if not (whole or self.tampering.suspected):
                del knowledge.scenes[1:]
            arrays |= lasting.entries_of(knowledge, layout)
            header["objects"], imprints = objects.contents_of(self.registry)
            arrays |= imprints
            if whole:
                header["code"] = working.stamp()
                arrays |= working.entries_of(self.segmenter.state, self.tampering)
        return header, arrays

    @classmethod
    def load(cls, source: Path | bytes) -> "Engine":
        with archive.opened(source) as (header, entries):
            # Text in place of the polygons would name a file to read.
            if not isinstance(header["polygons"], list | None):
                raise ValueError("its ignored areas are no polygons")
            ignore = entries.take("ignore", MAX_SIDE**2, BYTE) if "ignore" in entries else header["polygons"]
            background = (
                entries.take("background", _LARGEST_PICTURE, _ANY) if "background" in entries else None
            )
            engine = cls(checked_settings(header["settings"] | {"ignore": ignore, "background": background}))
            engine._empty_scene_digest = header.get("background")
            restore(engine, lasting.ENGINE, entries)
            if header["version"] > 1:
                restore(engine, lasting.IDS, entries)
            if header["version"] > 3:
                restore(engine, lasting.ELAPSED, entries)
            lasting.read_view(engine.tampering, entries)
            engine._is_grey = bool(header["grey"])
            engine._dtype = np.dtype(str(header["dtype"]))
            if engine._dtype.kind not in "uf":
                raise ValueError("its frames' type is impossible")
            engine.shadow_value = range(256).index(header.get("shadow_value", SHADOW))
            if header["frame"] is not None:
                engine._read_model(header, entries)
        return engine

    def adopt(self, other: "Engine", idle_seconds: float = 0) -> None:
        """Go on from another engine's background under our own settings, if it was worked at our size.

        Ids go on beyond any that it can have given out in the `idle_seconds` since it was saved. What rested
        then is remembered. A `background` that it did not have goes before all that.
        """
        self.last_id = other.last_id + math.ceil(MOST_IDS_A_SECOND * idle_seconds)
        if self.settings.tamper_seconds is not None:
            self.tampering = other.tampering
        if other.segmenter is None or self._empty_scene_digest not in (None, other._empty_scene_digest):
            return
        layout = other.segmenter.layout
        if layout == Layout.of(*layout.frame, self.settings.max_size, other._is_fine(layout)):
            self.value_range = other.value_range
            self._dtype = other._dtype
            self.clock.elapsed = other.clock.elapsed + idle_seconds
            self.registry = other.registry
            self.registry.configure(self.settings.stopped_seconds, self.settings.abandoned_seconds)
            self.registry.restart()
            self.registry.pause(idle_seconds, self.clock.elapsed)
            self.segmenter = self._new_segmenter(layout)
            self.segmenter.start_from(other.segmenter.knowledge())

    def turn_around(self, seconds: float) -> None:
        """After frames that came backwards, the next one is at `seconds`, and ids begin anew."""
        if self.segmenter is not None:
            self.segmenter.turn_around(now=self.clock.elapsed + 1e-3)
        self.tampering.dismiss()
        self.last_id = 0
        self.clock.last = seconds - 1e-3

    def _tick(self, timestamp: float | None) -> None:
        before = self.clock.elapsed
        self.tick = tick = self.clock.tick(timestamp, self.settings.fps)
        if tick.has_paused:
            self.registry.pause(tick.elapsed - before - tick.step, tick.elapsed)

    def _watch_the_view(self, segmenter: Segmenter, accepts_it: bool) -> None:
        if accepts_it:
            self.tampering = Tampering()
        if self.tick.has_paused:
            self.tampering.interrupt()
        watch_the_view(
            self.tampering, segmenter, self.settings, 0.0 if self.tick.has_paused else self.tick.step
        )

    def _read_model(self, header: dict[str, Any], entries: Entries) -> None:
        height, width = map(int, header["frame"])
        if min(height, width) < 1:
            raise ValueError("its frame is empty")
        check_size(height, width)
        is_fine = bool(header.get("fine", True))  # Format 1 had no other grid.
        layout = Layout.of(height, width, self.settings.max_size, is_fine)
        self.segmenter = segmenter = self._new_segmenter(layout)
        if header["version"] > 2:
            segmenter.start_from(lasting.read(entries, segmenter.state))
        else:
            segmenter.start_from(earlier.read(entries, layout, self.settings.window_frames, header["whole"]))
        if header["version"] > 3:
            objects.read(header["objects"], entries, layout, self.registry)
        if header.get("code") == working.stamp():
            working.read(segmenter.state, self.tampering, entries)
            if not segmenter.tracker.ids() <= self.registry.lives.keys():
                raise ValueError("a track has no object")
        else:
            self.registry.restart()
            segmenter.keeper.list_the_remembered()
        entries.skip(WORKING)

    def _like_the_frames(self, picture: Array, size: tuple[int, int]) -> Array:
        if picture.dtype != np.uint8:
            levels = self.value_range if picture.dtype == self._dtype else ValueRange()
            picture = levels.to_bytes(picture, self.settings.value_range)
        return like_the_frames(picture, size, self._is_grey)

    def _is_fine(self, layout: Layout) -> bool:
        return layout != Layout.of(*layout.frame, self.settings.max_size)

    def _segmenter_for(self, size: tuple[int, int], frame: Array | YuvFrame) -> Segmenter:
        """Return the present segmenter, or a new one that goes on from it if the frame has another layout."""
        layout = _layout_for(*size, self.settings.max_size, self.settings.min_area < USUAL_MIN_AREA)
        old = self.segmenter
        if old is not None and (old.layout is layout or old.layout == layout):
            return old
        self.segmenter = new = self._new_segmenter(layout)
        if old is not None:
            carry_over(old, new, frame)
            if old.layout.has_the_shape_of(layout):
                self.tampering.forget_sharpness()
            else:
                self.tampering = Tampering()
        elif self._was_reconfigured:
            new.scenes.follow_another_model(transitions.RECONFIGURED)
        return new

    def _new_segmenter(self, layout: Layout) -> Segmenter:
        compile_ahead()
        segmenter = Segmenter(layout, self.settings, self._areas, self._stages, self.registry)
        segmenter.tracker.last_id = self.last_id
        return segmenter


def _can_hold_mask(out: object, frame: Array) -> bool:
    """OpenCV, too, replaces an output array that does not fit."""
    return (
        isinstance(out, np.ndarray)
        and (out.shape, out.dtype) == (frame.shape[:2], np.uint8)
        and out.flags.c_contiguous
        and out.flags.writeable
        and not np.may_share_memory(out, frame)
    )
