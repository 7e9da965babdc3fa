"""What the daemon's cameras put on the broker, and clearing what is left of those that have gone."""

import hashlib
import json
import socket
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from ircur.adapters.mqtt import home_assistant
from ircur.adapters.mqtt.client import MqttClient
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.mqtt.topics import Topics
from ircur.stream.events.lines import DIRECTIONS

_ENDED = {b"online": b"offline", b"ON": b"OFF"}


def default_daemon_id(configuration: Path | None, shards: int) -> str:
    """The same after a restart, and for all shards of one file; another for any other daemon."""
    return hashlib.sha256(
        repr((str(configuration), shards > 1 or socket.gethostname())).encode()
    ).hexdigest()[:10]


class MqttOutlet:
    def __init__(self, options: MqttOptions, daemon_id: str, shard: int, dropped: Callable[[], None]) -> None:
        self._options = options
        prefix = options.prefix
        # It cannot clash with a camera's topic, since no camera's name has a dot before a colon.
        self._fleet_topic = f"{prefix}/daemon.{daemon_id}."
        self._daemon_topic = f"{self._fleet_topic}{shard}"
        self._lock = threading.RLock()
        self._described: dict[str, set[str]] = {}  # This has each camera's retained topics.
        # This has those of them that hold a state rather than a discovery message.
        self._state_topics: dict[str, set[str]] = {}
        self._fleet: Collection[str] = ()
        subscriptions = [home_assistant.STATUS_TOPIC, home_assistant.CONFIG_TOPICS]
        subscriptions += [
            f"{prefix}/+/{rest}"
            for rest in ("available", "motion", "tampering", "abandoned", "zone/+", "line/+/+")
        ]
        client_id = f"ircur-{hashlib.sha256(self._daemon_topic.encode()).hexdigest()[:16]}"
        self.client = MqttClient(
            options,
            client_id,
            self._daemon_topic,
            subscriptions,
            self._hear,
            dropped,
            picture_topics=f"{prefix}/+/snapshot",
        )

    def start(self, fleet: Collection[str]) -> None:
        """Once our own cameras are described. `fleet` names those of all shards; others are cleared."""
        with self._lock:
            self._fleet = fleet
        self.client.start()

    def describe(
        self,
        camera: str,
        up: bool,
        motion: bool,
        zones: Mapping[str, int],
        lines: Mapping[str, Mapping[str, int]],
        tampered: bool = False,
        abandoned: int | None = 0,
    ) -> None:
        """The camera's whole state. Only what has changed is sent.

        While the count of `abandoned` things is unknown, the broker keeps what it had before a restart.
        """
        topics = Topics(self._options.prefix, camera)
        states = {
            topics.abandoned: b"ON" if abandoned else b"OFF",
            topics.available: b"online" if up else b"offline",
            topics.motion: b"ON" if motion else b"OFF",
            topics.tampering: b"ON" if tampered else b"OFF",
        }
        states |= {topics.zone(zone): b"ON" if count else b"OFF" for zone, count in zones.items()}
        states |= {topics.line(line, way): b"%d" % lines[line][way] for line in lines for way in DIRECTIONS}
        with self._lock:
            if states.keys() != self._state_topics.get(camera):
                self._introduce(topics, set(states), zones, lines)
            if abandoned is None:
                del states[topics.abandoned]
            for topic, payload in states.items():
                self.client.retain(topic, payload, every_change=True)

    def show(self, camera: str, snapshot: bytes) -> None:
        if self._options.snapshots:
            self.client.show(Topics(self._options.prefix, camera).snapshot, snapshot)

    def announce(self, event: dict[str, Any]) -> None:
        self.client.send(Topics(self._options.prefix, event["camera"]).event, json.dumps(event).encode())

    def forget(self, camera: str) -> None:
        with self._lock:
            self._state_topics.pop(camera, None)
            self.client.forget_picture(Topics(self._options.prefix, camera).snapshot)
            for topic in self._described.pop(camera, ()):
                self.client.retain(topic, b"")

    def _introduce(
        self, topics: Topics, states: set[str], zones: Iterable[str], lines: Iterable[str]
    ) -> None:
        """A camera that is new, or whose zones or lines are others."""
        options = self._options
        camera = topics.camera
        configs = (
            home_assistant.discovery(topics, self._daemon_topic, zones, lines, options.snapshots)
            if options.discovery
            else {}
        )
        gone = self._described.get(camera, set()) - states - configs.keys()
        self._described[camera] = {*states, *configs}
        self._state_topics[camera] = states
        for topic, payload in (dict.fromkeys(gone, b"") | configs).items():
            self.client.retain(topic, payload)

    def _hear(self, topic: str, payload: bytes) -> None:
        """The broker tells us what it has retained, from earlier runs too."""
        if topic == home_assistant.STATUS_TOPIC:
            if payload == b"online":
                self.client.resend()
            return
        with self._lock:
            if not payload or self.client.has(topic):
                return
            if found := home_assistant.read_discovery(payload):
                self._review_entity(topic, *found)
                return
            camera = topic.removeprefix(f"{self._options.prefix}/").partition("/")[0]
            if topic == Topics(self._options.prefix, camera).abandoned:
                return  # Only a frame can tell whether it still lies there.
            if any(Topics(self._options.prefix, name).owns(topic) for name in self._described):
                self.client.retain(topic, b"")
            elif camera.partition(":")[0] in self._described and payload in _ENDED:
                # It is a sender that has not come back yet.
                self.client.retain(topic, _ENDED[payload])

    def _review_entity(self, topic: str, daemon_topic: str, camera: str, state_topic: str) -> None:
        topics = Topics(self._options.prefix, camera)
        is_removed = (
            daemon_topic.startswith(self._fleet_topic) and camera.partition(":")[0] not in self._fleet
        )
        if topics.owns(state_topic) and (is_removed or camera in self._described):
            for each in (topic, *([state_topic, topics.available] if is_removed else [])):
                self.client.retain(each, b"")
