"""Prometheus metrics. They live in the hub, so that they survive a worker's restart."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import psutil
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.metrics import MetricWrapperBase

from ircur.stream.camera.tampering import KINDS
from ircur.stream.events.lines import DIRECTIONS
from ircur.stream.events.types import EVENT_TYPES

STATES = ("warming_up", "ready", "relearning", "down")
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5)
_OWN_BUCKETS = {"detector_seconds": (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10)}
_COUNTERS = {
    "frames_received": "Frames that reached us.",
    "frames_processed": "Frames that got a mask.",
    "frames_dropped": "Frames lost because a newer one came first.",
    "frames_skipped": "Frames left out for max_fps.",
    "frames_damaged": "Frames that arrived damaged, and repeated the mask before them.",
    "bad_messages": "Messages from senders that were no frame.",
    "reconnects": "Times that the camera came back after it was down.",
    "worker_restarts": "Times that the camera's worker was started again.",
    "scene_changes": "Times that the lights, the view or the frame size changed.",
    "checkpoints_written": "Checkpoints written.",
    "checkpoint_failures": "Checkpoints that could not be written or read.",
    "webhook_posts": "Events that the webhook has taken.",
    "webhook_failures": "Events that the webhook has not taken, after every retry.",
    "webhook_dropped": "Events lost because too many waited for the webhook, or it was closed first.",
    "clip_failures": "Clips that could not be written, or that a slow disk cut short.",
    "clips_deleted": "Old clips of any camera that were deleted to make room for this one's.",
    "detector_requests": "Crops that were sent to the detector.",
    "detector_failures": "Those of them that got no usable answer.",
    "detector_dropped": "Crops that were not sent, because too many waited for the detector.",
}
_GAUGES = {
    "camera_up": "1 while frames arrive.",
    "last_frame_timestamp_seconds": "When the latest frame reached us, in Unix time.",
    "foreground_ratio": "The share of the latest mask that is foreground.",
    "picture_unchanged_seconds": "For how long the camera has sent the same picture.",
    "abandoned_objects": "Things that lie abandoned now.",
    "model_rank": "Components in the background model.",
    "outlier_ratio": "The share of the latest frame that the model does not explain.",
}
_HISTOGRAMS = {
    "processing_seconds": "Time to make one mask.",
    "refresh_seconds": "Time for one IRCUR refresh, added up over the frames that share it.",
    "delay_seconds": "Time from a frame's arrival until its mask is published, or made if none is wanted.",
    "detector_seconds": "Time for one request to the detector.",
}


class Metrics:
    def __init__(self, shard: tuple[int, int] = (0, 1)) -> None:
        self._registry = registry = CollectorRegistry()
        label = ["camera"]
        self._counters = {
            name: Counter(name, text, label, "ircur", registry=registry) for name, text in _COUNTERS.items()
        }
        self._gauges = {
            name: Gauge(name, text, label, "ircur", registry=registry) for name, text in _GAUGES.items()
        }
        self._histograms = {
            name: Histogram(
                name, text, label, "ircur", registry=registry, buckets=_OWN_BUCKETS.get(name, _BUCKETS)
            )
            for name, text in _HISTOGRAMS.items()
        }
        self._states = Gauge(
            "ircur_camera_state", "1 for the camera's present state.", ["camera", "state"], registry=registry
        )
        self._tampered = Gauge(
            "ircur_camera_tampered",
            "1 while the view is spoiled in that way.",
            ["camera", "kind"],
            registry=registry,
        )
        self._events = Counter("ircur_events", "Events published.", ["camera", "type"], registry=registry)
        self._entries = Counter(
            "ircur_zone_entries", "Objects that entered a zone.", ["camera", "zone"], registry=registry
        )
        self._occupants = Gauge(
            "ircur_zone_objects", "Objects in a zone now.", ["camera", "zone"], registry=registry
        )
        self._crossings = Counter(
            "ircur_line_crossings",
            "Objects that crossed a line.",
            ["camera", "line", "direction"],
            registry=registry,
        )
        # They are kept for each camera, since looking up a label is slow.
        self._series: dict[str, dict[str, Any]] = {}
        # These are each camera's gauges, which are read only for a scrape.
        self._values: dict[str, dict[str, float]] = {}
        self._places: dict[str, set[tuple[str, ...]]] = {}
        self.mqtt_connected = Gauge(
            "ircur_mqtt_connected", "1 while a broker has us connected.", registry=registry
        )
        self.mqtt_dropped = Counter(
            "ircur_mqtt_dropped",
            "Events lost because too many waited, or the broker refused them.",
            registry=registry,
        )
        self.history = {
            name: Counter(f"ircur_history_{name}", text, registry=registry)
            for name, text in (
                ("failures", "Times that the history could not be written or read."),
                (
                    "dropped",
                    "Events and pictures missing from the history, because too many waited for its disk.",
                ),
                ("evicted", "Events that were deleted before their time, for want of room."),
            )
        }
        self.cpu_seconds = Counter(
            "ircur_cpu_seconds", "CPU time of the daemon and its workers.", registry=registry
        )
        Gauge("ircur_shard_index", "Which shard this is, from 0.", registry=registry).set(shard[0])
        Gauge("ircur_shards", "How many shards there should be.", registry=registry).set(shard[1])
        registry.register(_Memory())

    def add_camera(self, camera: str) -> None:
        """Every series exists from the start, so that its first increase can be seen."""
        families: dict[str, MetricWrapperBase] = {**self._counters, **self._gauges, **self._histograms}
        self._series[camera] = {name: family.labels(camera) for name, family in families.items()}
        self._values[camera] = values = dict.fromkeys(_GAUGES, 0.0)
        for name in values:
            self._series[camera][name].set_function(partial(values.get, name))
        for event in EVENT_TYPES:
            self._events.labels(camera, event)
        self.set_state(camera, "down")
        self.set_tampering(camera, None)

    def set_places(
        self, camera: str, occupants: Mapping[str, int], lines: Mapping[str, Mapping[str, int]]
    ) -> None:
        """Its zones, with the objects in each, and its lines' counts. The series of any others go."""
        places: set[tuple[str, ...]] = {(zone,) for zone in occupants}
        places |= {(line, way) for line in lines for way in DIRECTIONS}
        before = self._places.pop(camera, set())
        for gone in before - places:
            for family in (self._entries, self._occupants) if len(gone) == 1 else (self._crossings,):
                family.remove(camera, *gone)
        for place in places - before:
            if len(place) == 1:
                self._entries.labels(camera, *place)
            else:  # A renamed line brings its counts along.
                self._crossings.labels(camera, *place).inc(lines[place[0]][place[1]])
        self._places |= {camera: places} if places else {}
        for zone, count in occupants.items():
            self._occupants.labels(camera, zone).set(count)

    def remove_camera(self, camera: str) -> None:
        self.set_places(camera, {}, {})
        self._series.pop(camera, None)
        self._values.pop(camera, None)
        for family in self._per_camera():
            family.remove(camera)
        for state in STATES:
            self._states.remove(camera, state)
        for kind in KINDS[1:]:
            self._tampered.remove(camera, kind)
        for event in EVENT_TYPES:
            self._events.remove(camera, event)

    def count(self, camera: str, name: str, amount: float = 1) -> None:
        if series := self._series.get(camera):
            series[name].inc(amount)

    def count_event(self, camera: str, event: Mapping[str, Any]) -> None:
        self._events.labels(camera, event["type"]).inc()
        place = (
            (event["zone"],) if event["type"] == "zone_enter" else (event.get("line"), event.get("direction"))
        )
        if place in self._places.get(camera, ()):  # It may have been deleted meanwhile.
            (self._entries if len(place) == 1 else self._crossings).labels(camera, *place).inc()

    def set(self, camera: str, **values: float) -> None:
        if known := self._values.get(camera):
            known.update(values)

    def set_state(self, camera: str, present: str) -> None:
        for state in STATES:
            self._states.labels(camera, state).set(state == present)

    def set_tampering(self, camera: str, present: str | None) -> None:
        for kind in KINDS[1:] if camera in self._series else ():
            self._tampered.labels(camera, kind).set(kind == present)

    def observe(self, camera: str, name: str, seconds: float) -> None:
        if series := self._series.get(camera):
            series[name].observe(seconds)

    def exposition(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        """Without the library's `_created` series, which it can only turn off for the whole process."""
        for family in self._registry.collect():
            family.samples = [sample for sample in family.samples if not sample.name.endswith("_created")]
            yield family

    def _per_camera(self) -> Iterable[MetricWrapperBase]:
        return [*self._counters.values(), *self._gauges.values(), *self._histograms.values()]


class _Memory:
    def collect(self) -> Iterator[Metric]:
        total = 0
        hub = psutil.Process()
        for process in (hub, *hub.children(recursive=True)):
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
        yield GaugeMetricFamily(
            "ircur_memory_bytes",
            "Memory of the daemon and its workers, with shared pages counted once.",
            total,
        )
