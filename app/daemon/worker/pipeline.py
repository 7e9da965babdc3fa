"""One camera's way from a frame to what is published."""

import functools
import time

import numpy as np

from ircur.adapters import drawing
from ircur.adapters.errors import UserError
from ircur.adapters.messaging.publisher import Demand
from ircur.adapters.messaging.wire import Encoding, encode_mask
from ircur.adapters.sources.source import Frame
from ircur.core.arrays import Array
from ircur.daemon.link import Assignment, Mask
from ircur.daemon.worker.clips.clipper import Happenings
from ircur.daemon.worker.labeller import LabellingThreads
from ircur.daemon.worker.reader import Numbered
from ircur.daemon.worker.reading_ahead import reading_of
from ircur.daemon.worker.repetition import Repetition
from ircur.daemon.worker.reporter import Reporter
from ircur.options import CameraOptions
from ircur.stream.engine import Engine, Result
from ircur.stream.events.pipeline import Moment
from ircur.stream.events.types import EventMessage
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.empty_scene import AnotherShape
from ircur.stream.hindsight.lookahead import rehearse

VIEW_SIZE = 1280  # A viewer gets at most so many pixels along the longer side.


@functools.lru_cache(4)
def _empty_mask(shape: tuple[int, ...], encoding: Encoding) -> bytes:
    return encode_mask(np.zeros(shape, np.uint8), encoding)


class Pipeline:
    def __init__(
        self, camera: str, assignment: Assignment, options: CameraOptions, labeller: LabellingThreads | None
    ) -> None:
        self._options = options
        self.engine = Engine(options.settings())
        self.reporter = Reporter(camera, options, labeller, assignment.wants_snapshots)
        self._trails = drawing.Trails()
        self._reading = reading_of(options) if assignment.hindsight else None
        self.latest: tuple[Array | YuvFrame, Result] | None = None
        self.shown: set[str] = set()  # These views have rendered the latest frame.
        self._repetition = Repetition()
        self.relearn = False
        self.heard_at = self.saved_at = time.monotonic()

    def configure(self, options: CameraOptions) -> None:
        self._options = options
        self.engine.configure(options.settings())
        self.reporter.events.configure(options)

    def interrupt(self) -> None:
        """The camera is down."""
        self.engine.tampering.interrupt()
        self.reporter.events.interrupt()

    def process(
        self, numbered: Numbered, frozen: bool, demand: Demand, counts: dict[str, int]
    ) -> Mask | None:
        """A damaged frame would show false motion, so it repeats the mask before it, if there is one."""
        frame = numbered.frame
        options = self._options
        started = time.perf_counter()
        self.heard_at = time.monotonic()
        if frame.damaged:
            counts["frames_damaged"] = 1
        else:
            self._segment(frame, frozen)
        if self.latest is None:
            return None
        image, result = self.latest
        figures = self.engine.take_figures()
        events: list[EventMessage] = []
        better_snapshot = None
        if not frame.damaged:
            moment = Moment(image, result, self.engine.tick, frame.received_at)
            events, better_snapshot = self.reporter.update(moment, figures.scene_changed)
        spent = time.perf_counter() - started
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
        }
        pictured = (
            demand.frames and options.publish_frames and result.foreground_fraction and not frame.damaged
        )
        if demand.masks or pictured:
            objects = [
                vars(each) | {"label": self.reporter.events.label_of(each.id)} for each in result.objects
            ]
            header |= {"boxes": result.boxes, "objects": objects, **frame.extra}
            header |= {"damaged": True} if frame.damaged else {}
        payload = self._encoded(result, options.encoding) if demand.masks else None
        bits = None
        if demand.raw_masks:
            bits = (
                payload if payload and options.encoding == "packbits" else self._encoded(result, "packbits")
            )
        return Mask(
            header,
            payload,
            bits,
            jpeg=drawing.jpeg(drawing.to_bgr(frame.image)) if pictured else None,
            events=events,
            endings=self.reporter.endings(),
            better_snapshot=better_snapshot,
            arrival=frame.arrival,
            made_at=time.monotonic(),
            processing_seconds=spent,
            figures=figures,
            unchanged_seconds=self._repetition.unchanged_seconds(frame),
            counts=counts,
            abandoned=self.reporter.events.finder.count_abandoned(self.engine.registry, result),
        )

    def happenings(self, events: list[EventMessage], better_snapshot: bytes | None = None) -> Happenings:
        finder = self.reporter.events.finder
        return Happenings(finder.now, finder.motion.first, finder.motion.active, events, better_snapshot)

    def render(self, view: str, pixel_aspect: float) -> Array | None:
        picture = self._view(view)
        return None if picture is None else drawing.with_square_pixels(picture, pixel_aspect)

    def _segment(self, frame: Frame, frozen: bool) -> None:
        if self.relearn:
            rate = 1
            self.reporter.events.finder.tampering.accept()
        elif frozen and self.engine.state == "ready":
            rate = 0
        else:
            rate = -1
        try:
            if reading := self._reading:
                self._reading = None
                rehearse(self.engine, reading)
            result = self.engine.process(frame.image, frame.seconds, rate)
        except AnotherShape as error:
            raise UserError(str(error)) from None
        self.latest = frame.image, result
        self.relearn = False
        self.shown.clear()
        self._trails.follow(result.objects)

    def _encoded(self, result: Result, encoding: Encoding) -> bytes:
        """Most masks are empty, and those are all alike."""
        if result.foreground_fraction or self._options.shadows:
            return encode_mask(result.mask, encoding)
        return _empty_mask(result.mask.shape, encoding)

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
