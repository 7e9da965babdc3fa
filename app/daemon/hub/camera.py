"""What the hub knows of one camera. It turns a worker's reports into messages, metrics and log lines."""

import logging
import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ircur.adapters.messaging.publisher import Publisher
from ircur.adapters.metrics import Metrics
from ircur.daemon import link
from ircur.daemon.hub.activity import Activity
from ircur.daemon.hub.alerts import Alerts
from ircur.daemon.hub.counts import LineCounts
from ircur.options import CameraOptions
from ircur.stream.events.types import CameraDown, CameraUp, EventMessage, StreamEnd

log = logging.getLogger(__name__)
HISTORY_SECONDS = 300
ENDED = "the stream has ended"
REPEATING_SECONDS = 60  # After so long with one picture, the status says that it repeats.
RATE_SECONDS = 5  # The frame rate is measured over so long.


@contextmanager
def survived(camera: str) -> Iterator[None]:
    """A fault of ours in one camera's matters must not end a loop that has to go on."""
    try:
        yield
    except Exception:
        log.exception("the hub has met an unexpected error", extra={"camera": camera})


class Camera:
    def __init__(
        self,
        name: str,
        options: CameraOptions,
        lines: LineCounts,
        publisher: Publisher,
        metrics: Metrics,
        alerts: Alerts,
    ) -> None:
        self.name = name
        self._options = options
        self._publisher = publisher
        self._metrics = metrics
        self._alerts = alerts
        self.activity = Activity(options, lines)
        self._endings: list[EventMessage] = []
        self._latest: dict[str, Any] = {"stream": uuid.uuid4().hex[:12], "seq": 0, "source_time": None}
        self._was_up = self._reported_down = self._is_removed = False
        self._peak = self._unchanged_seconds = 0.0
        self._totals: deque[tuple[float, int]] = deque([(time.monotonic(), 0)], RATE_SECONDS + 1)
        self.state = "down"
        self.reason = "starting"
        self.counts: Counter[str] = Counter()
        # It has each second's largest share of foreground.
        self.history: deque[float | None] = deque(maxlen=HISTORY_SECONDS)
        metrics.add_camera(name)
        self.configure(options)

    @property
    def up(self) -> bool:
        return self.state != "down"

    def configure(self, options: CameraOptions) -> None:
        self._options = options
        self.activity.configure(options)
        if ":" not in self.name:
            self._alerts.connect(self.name, options, lambda counter: self.count({counter: 1}))
        self._describe()

    def publish(self, mask: link.Mask) -> None:
        header = mask.header
        metrics = self._metrics
        name = self.name
        if header["stream"] != self._latest["stream"]:
            self.activity.forget_objects()
        self._latest = header
        if mask.abandoned != self.activity.abandoned:
            self.activity.abandoned = mask.abandoned
            self._describe()
        self.come_up(header["state"], header["received_at"])
        if mask.payload is not None:
            self._publisher.send("mask", header, mask.payload)
        if mask.bits is not None:
            self._publisher.send_raw(header, mask.bits)
        if mask.jpeg:
            self._publisher.send("frame", header, mask.jpeg)
        done_at = time.monotonic() if mask.is_published else mask.made_at
        metrics.observe(name, "delay_seconds", done_at - mask.arrival)
        metrics.observe(name, "processing_seconds", mask.processing_seconds)
        if mask.figures.refresh_seconds is not None:
            metrics.observe(name, "refresh_seconds", mask.figures.refresh_seconds)
        metrics.set(
            name,
            last_frame_timestamp_seconds=header["received_at"],
            foreground_ratio=header["foreground_fraction"],
            model_rank=mask.figures.rank,
            outlier_ratio=mask.figures.outlier_share,
            picture_unchanged_seconds=mask.unchanged_seconds,
        )
        self._unchanged_seconds = mask.unchanged_seconds
        self.count({**mask.counts, "frames_processed": 1, "scene_changes": int(mask.figures.scene_changed)})
        self._peak = max(self._peak, header["foreground_fraction"])
        if mask.better_snapshot and (motion := self.activity.motion):
            self._alerts.replace_snapshot(name, motion["id"], mask.better_snapshot)
        self.report(mask.events, mask.endings)

    def report(self, events: list[EventMessage], endings: list[EventMessage]) -> None:
        self._endings = endings
        for event in events:
            self.announce(event)

    def count_request(self, asked: link.Asked) -> None:
        self.count({"detector_requests": 1, "detector_failures": int(asked.has_failed)})
        self._metrics.observe(self.name, "detector_seconds", asked.seconds)

    def count(self, counts: dict[str, int]) -> None:
        for name, amount in counts.items():
            if amount and not self._is_removed:  # A webhook may finish after its camera has been removed.
                self.counts[name] += amount
                self._metrics.count(self.name, name, amount)

    def come_up(self, state: str, moment: float) -> None:
        was_down = not self.up
        self._set_state(state)
        if was_down:
            self.count({"reconnects": int(self._was_up)})
            self._was_up = True
            self._reported_down = False
            self.reason = ""
            log.info("up", extra={"camera": self.name})
            self.announce(CameraUp(context=link.stamp(moment)).message())

    def go_down(self, reason: str, level: int = logging.WARNING) -> None:
        if self._reported_down and reason == self.reason:
            return
        self._set_state("down")
        self._metrics.set(self.name, foreground_ratio=0, picture_unchanged_seconds=0)
        log.log(level, "down: %s", reason, extra={"camera": self.name})
        self._end_activity("camera_down")
        if not self._reported_down:
            self.announce(CameraDown(reason=reason).message())
        self.reason = reason
        self._reported_down = True

    def end(self, last: bool) -> None:
        """`last` tells subscribers that nothing at all will follow on this endpoint."""
        self._end_activity("stream_end")
        self._set_state("down")
        self.reason = ENDED
        self._reported_down = True
        self.announce(StreamEnd(last=last).message())

    def remove(self, reason: str, for_good: bool) -> None:
        if self.up:
            self.go_down(reason, logging.INFO)
        self._metrics.remove_camera(self.name)
        self._is_removed = True
        if for_good:
            self._alerts.forget(self.name)

    def announce(self, event: EventMessage) -> None:
        snapshot = event.get("snapshot")
        event = self.activity.with_present_names(link.published(event))
        if "id" not in event:
            event |= link.stamp(time.time())
        # The picture goes with a sensor that turns on, and a label turns none on.
        if snapshot and event["type"] != "object_label":
            self._alerts.show(self.name, snapshot)
        self._publisher.send("event", self._common() | event)
        self._metrics.count_event(self.name, event)
        self.activity.note(event)
        if event["type"] == "object_label":
            self._alerts.relabel(self.activity.fill_in(event["object"], event["label"]), event["label"])
        self._describe()
        self._alerts.announce(self._common() | event, snapshot, self._options)

    def tick(self, with_status: bool) -> None:
        """Once a second."""
        self.history.append(self._peak if self.up else None)
        self._peak = 0.0
        self._totals.append((time.monotonic(), self.counts["frames_processed"]))
        if with_status:
            self._publisher.send("event", self._common() | {"type": "status"} | self._status())

    def summary(self) -> dict[str, Any]:
        sizes = {key: self._latest.get(key) for key in ("width", "height")}
        frames = {key: self.counts[key] for key in ("frames_received", "frames_processed", "frames_dropped")}
        return {"name": self.name, "kind": self._options.kind} | self._status() | sizes | frames

    def _status(self) -> dict[str, Any]:
        (start, before) = self._totals[0]
        (end, after) = self._totals[-1]
        return {
            "up": self.up,
            "state": self.state,
            "reason": self.reason or None,
            "ended": self.reason == ENDED,
            "motion": bool(self.activity.motion),
            "tampering": self.activity.tampering,
            "abandoned": self.activity.abandoned,
            "repeating": self.up and self._unchanged_seconds >= REPEATING_SECONDS,
            "unchanged_seconds": round(self._unchanged_seconds, 1) if self.up else 0.0,
            "fps": round((after - before) / (end - start), 1) if self.up and end > start else 0.0,
            "foreground_fraction": self._latest.get("foreground_fraction", 0.0) if self.up else 0.0,
        }

    def _set_state(self, state: str) -> None:
        if state != self.state:
            self.state = state
            self._metrics.set_state(self.name, state)
            self._metrics.set(self.name, camera_up=self.up)

    def _common(self) -> dict[str, Any]:
        latest = {key: self._latest[key] for key in ("stream", "seq", "source_time")}
        return {"camera": self.name, "received_at": self._latest.get("received_at", time.time())} | latest

    def _end_activity(self, reason: str) -> None:
        endings = self._endings
        self._endings = []
        for event in endings:
            if event["type"] == "zone_exit" and "id" not in event:
                # Its object was last known to be there with the last frame.
                event = event | link.stamp(self._latest.get("received_at", time.time()))
            self.announce(event | {"reason": reason} if event.get("reason") == "" else event)

    def _describe(self) -> None:
        self._metrics.set_places(self.name, self.activity.zones(), self.activity.lines.totals())
        self._metrics.set(self.name, abandoned_objects=self.activity.abandoned or 0)
        self._metrics.set_tampering(self.name, self.activity.tampering)
        self._alerts.describe(self.name, self.up, self.activity)
