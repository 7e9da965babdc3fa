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
from ircur.stream.checkpoint import archive, earlier, lasting, working
from ircur.stream.checkpoint.tables import capture, restore
from ircur.stream.compiling_ahead import compile_ahead
from ircur.stream.detector import Detector, Found, Knowledge
from ircur.stream.foreground.painting import SHADOW
from ircur.stream.frames.checking import (
    MAX_SIDE,
    YuvFrame,
    check_size,
    checked_frame,
    checked_known_mask,
    checked_planes,
)
from ircur.stream.frames.clock import Clock
from ircur.stream.frames.ignoring import read_areas
from ircur.stream.frames.layout import USUAL_MIN_AREA, Layout
from ircur.stream.frames.reduction import picture_of
from ircur.stream.frames.value_range import ValueRange
from ircur.stream.life_cycle import State
from ircur.stream.objects.tracks import TrackedObject
from ircur.stream.resizing import carry_over
from ircur.stream.rules import ALL_RULES, Rules
from ircur.stream.settings import Settings, checked_settings
from ircur.stream.watching import watch_the_view

MOST_IDS_A_SECOND = 20  # on average, between two checkpoints
_NUMBERS = (float, int, Real)  # the first two are much quicker to test for
_SHAPING_SETTINGS = ("rank", "window_frames", "max_size", "ptz")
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
    """

    mask: Array
    boxes: list[list[int]]
    foreground_fraction: float
    state: State
    objects: list[TrackedObject] = field(default_factory=list)
    tampering: Kind | None = None


class Figures(NamedTuple):
    """Of the model, for metrics and events."""

    rank: int
    outlier_share: float  # of the latest frame
    refresh_seconds: float | None  # of a refresh that has ended since the figures were last taken
    scene_changed: bool  # since then


class Engine:
    def __init__(self, settings: Settings, rules: Rules = ALL_RULES) -> None:
        self._rules = rules
        self._resized = False
        self.last_id = 0  # of an object; it outlasts every model
        self.clock, self.value_range, self.tampering = Clock(), ValueRange(), Tampering()
        self.detector: Detector | None = None
        self._relearning = False
        self._dtype: np.dtype[Any] = np.dtype(np.uint8)
        self._grey = False
        self.shadow_value = SHADOW
        self.settings, self._areas = settings, read_areas(settings.ignore)

    def configure(self, settings: Settings) -> None:
        """The model is kept, unless its own shape changes: then the next frame begins a new one."""
        before = self.settings
        if settings.ignore is not before.ignore:  # a mask's file may be gone by now
            self._areas = read_areas(settings.ignore)
        self.settings = settings
        if settings.tamper_seconds is None:
            self.tampering = Tampering()
        if self.detector is None:
            return
        if any(getattr(settings, name) != getattr(before, name) for name in _SHAPING_SETTINGS):
            self.detector, self._relearning = None, True
        else:
            self.detector.configure(settings, self._areas)

    def clear(self) -> None:
        """Forget all but the settings."""
        self.clock, self.value_range, self.tampering = Clock(), ValueRange(), Tampering()
        self.detector, self._relearning = None, False

    @property
    def state(self) -> State:
        return self.detector.life.state if self.detector else "warming_up"

    @property
    def is_idle(self) -> bool:
        """Whether nothing had changed in the latest frame."""
        return self.detector is not None and not len(self.detector.tiles.blocks)

    def take_figures(self) -> Figures:
        """Only once it has had a frame."""
        detector = self.detector
        assert detector is not None
        changed, self._resized, detector.scene_changed = self._resized or detector.scene_changed, False, False
        background = detector.background
        return Figures(
            background.window.rank, detector.outlier_share, background.take_refresh_seconds(), changed
        )

    def process(self, image: object, timestamp: float | None, rate: float = -1) -> Result:
        found = Found([], [])
        mask = self.mask(image, timestamp, rate, found)
        marked = 0 if self.is_idle else np.count_nonzero(mask == 255 if self.settings.shadows else mask)
        return Result(
            mask, found.boxes, int(marked) / mask.size, self.state, found.objects, self.tampering.kind
        )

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
        """Every argument is checked before anything changes."""
        if timestamp is not None and not isinstance(timestamp, _NUMBERS):
            raise TypeError(f"timestamp must be seconds as a number, or None, not {type(timestamp).__name__}")
        if not isinstance(rate, _NUMBERS) or math.isnan(rate):
            raise ValueError(f"learningRate must be from 0 to 1, or negative for automatic, not {rate!r}")
        frame = checked_planes(image) if isinstance(image, YuvFrame) else checked_frame(image)
        first = frame.y if isinstance(frame, YuvFrame) else frame
        size = first.shape[0], first.shape[1]
        known = checked_known_mask(known, size)
        if first.dtype != self._dtype:
            self.value_range = ValueRange()
        self._dtype, self._grey = first.dtype, first is frame and first.ndim == 2
        if first.dtype != np.uint8:
            frame = self.value_range.to_bytes(first, self.settings.value_range)
        layout = _layout_for(*size, self.settings.max_size, self.settings.min_area < USUAL_MIN_AREA)
        if self.detector is None or (self.detector.layout is not layout and self.detector.layout != layout):
            self._change_layout(layout, frame)
        if out is None or not _can_hold_mask(out, first):
            out = np.zeros(size, np.uint8)
        else:
            out.fill(0)
        seconds = self.clock.step(None if timestamp is None else float(timestamp), self.settings.fps)
        assert self.detector is not None
        self.detector.detect(
            frame, seconds, float(rate), out, found, None if known is None else layout.touched(known)
        )
        if rate >= 1:  # which accepts the view
            self.tampering = Tampering()
        if self.clock.has_paused:
            self.tampering.interrupt()
        watch_the_view(
            self.tampering, self.detector, self.settings, 0.0 if self.clock.has_paused else seconds
        )
        self.detector.reduced.release()
        self.last_id = self.detector.tracker.last_id
        if self.settings.shadows and self.shadow_value != SHADOW:
            out[out == SHADOW] = self.shadow_value
        if known is not None:
            out[known] = 255
        return out

    def as_bytes(self, image: Array | YuvFrame) -> Array | YuvFrame:
        """Another frame of this camera, as the model would see it. The range does not follow it."""
        if isinstance(image, YuvFrame) or image.dtype == np.uint8:
            return image
        return ValueRange().to_bytes(image, (self.value_range.low, self.value_range.high))

    def background_image(self) -> Array | None:
        if self.detector is None:
            return None
        image = self.detector.background.image(self._grey)
        return image if self._dtype == np.uint8 else self.value_range.from_bytes(image, self._dtype)

    def known_view(self) -> Array | None:
        """In BGR, as it was before any tampering; for a camera that has none to compare with, None."""
        if self.tampering.picture is None or self.detector is None:
            return None
        luma, u, v = self.tampering.picture
        return picture_of(luma, u, v, self.detector.layout.frame)

    def contents(self, whole: bool) -> Contents:
        """A checkpoint. Unless `whole`, it is a small copy, which resumes as ready but not identically."""
        header = {"settings": self.settings.model_dump(exclude={"ignore"}), "whole": whole, "frame": None}
        header |= {
            "dtype": self._dtype.str,
            "grey": self._grey,
            "polygons": None,
            "shadow_value": self.shadow_value,
        }
        arrays = {name: array.copy() for name, array in capture(self, lasting.ENGINE).items()}
        arrays |= lasting.entries_of_view(self.tampering)
        if isinstance(self._areas, np.ndarray):
            arrays["ignore"] = self._areas
        else:
            header["polygons"] = self._areas
        if self.detector is not None:
            header["frame"], header["fine"] = self.detector.layout.frame, self._is_fine(self.detector.layout)
            scenes, places = self.detector.knowledge()
            few = scenes if whole or self.tampering.suspected else scenes[:1]
            arrays |= lasting.entries_of(Knowledge(few, places), self.detector.layout)
            if whole:
                header["code"] = working.stamp()
                arrays |= working.entries_of(self.detector, self.tampering)
        return header, arrays

    @classmethod
    def load(cls, source: Path | bytes) -> "Engine":
        with archive.opened(source) as (header, entries):
            if not isinstance(header["polygons"], list | None):  # text would name a file
                raise ValueError("its ignored areas are no polygons")
            ignore = (
                entries.take("ignore", MAX_SIDE**2, 0, 255) if "ignore" in entries else header["polygons"]
            )
            engine = cls(checked_settings(header["settings"] | {"ignore": ignore}))
            has_ids = header["version"] > 1
            restore(
                engine,
                {name: each for name, each in lasting.ENGINE.items() if has_ids or name != "last_id"},
                entries,
            )
            lasting.read_view(engine.tampering, entries)
            engine._dtype, engine._grey = np.dtype(str(header["dtype"])), bool(header["grey"])
            if engine._dtype.kind not in "uf":
                raise ValueError("its frames' type is impossible")
            engine.shadow_value = range(256).index(header.get("shadow_value", SHADOW))
            if header["frame"] is not None:
                height, width = map(int, header["frame"])
                if min(height, width) < 1:
                    raise ValueError("its frame is empty")
                check_size(height, width)
                fine = bool(header.get("fine", True))  # format 1 had no other grid
                layout = Layout.of(height, width, engine.settings.max_size, fine)
                engine.detector = engine._new_detector(layout)
                engine.detector.start_from(
                    lasting.read(entries, layout)
                    if header["version"] > 2
                    else earlier.read(entries, layout, engine.settings.window_frames, header["whole"])
                )
                if header.get("code") == working.stamp():
                    working.read(engine.detector, engine.tampering, entries)
                entries.skip(working.PREFIX)
        return engine

    def adopt(self, other: "Engine", idle_seconds: float = 0) -> None:
        """Go on from another engine's background under our own settings, if it was worked at our size.

        Ids go on beyond any that it can have given out in the `idle_seconds` since it was saved.
        """
        self.last_id = other.last_id + math.ceil(MOST_IDS_A_SECOND * idle_seconds)
        if self.settings.tamper_seconds is not None:
            self.tampering = other.tampering
        if other.detector is not None:
            layout = other.detector.layout
            if layout == Layout.of(*layout.frame, self.settings.max_size, other._is_fine(layout)):
                self.detector, self.value_range, self._dtype = (
                    self._new_detector(layout),
                    other.value_range,
                    other._dtype,
                )
                self.detector.start_from(other.detector.knowledge())

    def turn_around(self, seconds: float) -> None:
        """After frames that came backwards, the next one is at `seconds`, and ids begin anew."""
        if self.detector is not None:
            self.detector.turn_around()
        self.tampering.dismiss()
        self.last_id, self.clock.last, self._resized = 0, seconds - 1e-3, False

    def _is_fine(self, layout: Layout) -> bool:
        return layout != Layout.of(*layout.frame, self.settings.max_size)

    def _change_layout(self, layout: Layout, frame: Array | YuvFrame) -> None:
        old, self.detector = self.detector, self._new_detector(layout)
        if old is not None and old.layout.has_the_shape_of(layout):
            self.tampering.forget_sharpness()
        elif old is not None:
            self.tampering = Tampering()
        self._resized |= old is not None and old.layout.frame != layout.frame
        if (
            old is not None
            and old.life.state == "ready"
            and old.layout.has_the_shape_of(self.detector.layout)
        ):
            carry_over(old, self.detector, frame)
        else:
            self.detector.life.relearning = old is not None or self._relearning

    def _new_detector(self, layout: Layout) -> Detector:
        compile_ahead()
        detector = Detector(layout, self.settings, self._areas, self._rules)
        detector.tracker.last_id = self.last_id
        return detector


def _can_hold_mask(out: object, frame: Array) -> bool:
    """OpenCV, too, replaces an output array that does not fit."""
    return (
        isinstance(out, np.ndarray)
        and (out.shape, out.dtype) == (frame.shape[:2], np.uint8)
        and out.flags.c_contiguous
        and out.flags.writeable
        and not np.may_share_memory(out, frame)
    )
