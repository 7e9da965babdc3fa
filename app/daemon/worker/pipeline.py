"""One camera's way from a frame to what is published."""

import functools
import math
import time

import numpy as np

from ircur.adapters import drawing
from ircur.adapters.messaging.wire import Encoding, encode_mask
from ircur.core.compiled import Array
from ircur.daemon.link import Assignment, Mask
from ircur.daemon.worker.clipper import Happenings
from ircur.daemon.worker.reader import Numbered
from ircur.daemon.worker.reading_ahead import reading_of
from ircur.daemon.worker.repetition import Repetition
from ircur.options import CameraOptions
from ircur.stream.engine import Engine, Result
from ircur.stream.events.detector import PICTURED_EVENTS, EventDetector
from ircur.stream.events.motion import Event
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.hindsight.lookahead import rehearse

SNAPSHOT_SIZE, SNAPSHOT_SECONDS = 640, 0.3  # events that come closer together share a picture
VIEW_SIZE = 1280  # pixels along a viewer's longer side, at most


@functools.lru_cache(4)
def _empty_mask(shape: tuple[int, ...], encoding: Encoding) -> bytes:
    return encode_mask(np.zeros(shape, np.uint8), encoding)


class Pipeline:
    def __init__(self, assignment: Assignment, options: CameraOptions) -> None:
        self._assignment, self._options = assignment, options
        self.engine, self._detector = Engine(options.settings()), EventDetector(options)
        self._trails = drawing.Trails()
        self._reading = reading_of(options) if assignment.hindsight else None
        self._pictured_at = -math.inf
        self.latest: tuple[Array | YuvFrame, Result] | None = None
        self.shown: set[str] = set()  # views that have rendered the latest frame
        self._repetition = Repetition()
        self.relearn = False
        self.heard_at = self.saved_at = time.monotonic()

    def configure(self, options: CameraOptions) -> None:
        self._options = options
        self.engine.configure(options.settings())
        self._detector.configure(options)

    def interrupt(self) -> None:
        """The camera is down, and the hub has ended whatever was going on."""
        self._detector.interrupt()
        self._pictured_at = -math.inf

    def process(self, numbered: Numbered, frozen: bool, counts: dict[str, int]) -> Mask | None:
        """A damaged frame would show false motion, so it repeats the mask before it, if there is one."""
        frame, options, started = numbered.frame, self._options, time.perf_counter()
        self.heard_at, events = time.monotonic(), []
        if frame.damaged:
            counts["frames_damaged"] = 1
        else:
            rate = 1 if self.relearn else 0 if frozen and self.engine.state == "ready" else -1
            if reading := self._reading:
                self._reading = None
                rehearse(self.engine, reading)
            self.latest = frame.image, self.engine.process(frame.image, frame.seconds, rate)
            self.relearn = False
            self.shown.clear()
            self._trails.follow(self.latest[1].objects)
            events = self._detector.update(frame.seconds, self.latest[1])
        if self.latest is None:
            return None
        result, spent = self.latest[1], time.perf_counter() - started
        header = {
            "camera": numbered.camera,
            "stream": numbered.stream,
            "seq": numbered.seq,
            "source_time": frame.source_time,
            "received_at": frame.received_at,
            "width": result.mask.shape[1],
            "height": result.mask.shape[0],
            "encoding": options.encoding,
            "state": result.state,
            "foreground_fraction": result.foreground_fraction,
            "boxes": result.boxes,
            "objects": [dict(vars(each)) for each in result.objects],
            **frame.extra,
            **({"damaged": True} if frame.damaged else {}),
        }
        payload = bits = self._encoded(result)
        if self._assignment.wants_bits and options.encoding != "packbits":
            bits = encode_mask(result.mask, "packbits")
        pictured = options.publish_frames and result.foreground_fraction > 0 and not frame.damaged
        return Mask(
            header,
            payload,
            bits,
            jpeg=drawing.jpeg(drawing.to_bgr(frame.image)) if pictured else None,
            events=events,
            endings=self._detector.endings(),
            snapshot=self._snapshot(events) if self._assignment.wants_snapshots else None,
            arrival=frame.arrival,
            processing_seconds=spent,
            figures=self.engine.take_figures(),
            unchanged_seconds=self._repetition.unchanged_seconds(frame),
            counts=counts,
        )

    def happenings(self, numbered: Numbered, mask: Mask) -> Happenings:
        motion = self._detector.motion
        return Happenings(numbered.frame.seconds, motion.first, motion.active, mask.events, mask.snapshot)

    def render(self, view: str, pixel_aspect: float) -> Array | None:
        picture = self._view(view)
        return None if picture is None else drawing.with_square_pixels(picture, pixel_aspect)

    def _encoded(self, result: Result) -> bytes:
        """Most masks are empty, and those are all alike."""
        encoding = self._options.encoding
        if result.foreground_fraction or self._options.shadows:
            return encode_mask(result.mask, encoding)
        return _empty_mask(result.mask.shape, encoding)

    def _snapshot(self, events: list[Event]) -> bytes | None:
        kinds = {event["type"] for event in events}
        is_due = (
            kinds & {"motion_start", "tamper_start"}
            or self._detector.now - self._pictured_at >= SNAPSHOT_SECONDS
        )
        if not (self.latest and kinds & PICTURED_EVENTS and is_due):
            return None
        self._pictured_at = self._detector.now
        return drawing.jpeg(drawing.overlay(*self.latest, SNAPSHOT_SIZE, self._trails))

    def _view(self, view: str) -> Array | None:
        if self.latest is None:
            return None
        image, result = self.latest
        self.shown.add(view)
        if view == "overlay":
            return drawing.overlay(image, result, VIEW_SIZE, self._trails)
        if view == "known" and (known := self.engine.known_view()) is not None:
            return drawing.to_bgr(known, VIEW_SIZE)
        if view in ("background", "known"):
            return drawing.to_bgr(np.asarray(self.engine.background_image()), VIEW_SIZE)
        return drawing.to_bgr(result.mask if view == "mask" else image, VIEW_SIZE)
