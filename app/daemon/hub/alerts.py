"""Telling people: the log, the broker, the webhooks and the history."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ircur.adapters.history.keeper import History
from ircur.adapters.messaging import wire
from ircur.adapters.webhook import Webhook
from ircur.daemon.hub.activity import Activity
from ircur.options import CameraOptions

if TYPE_CHECKING:
    from ircur.adapters.mqtt.outlet import MqttOutlet

log = logging.getLogger(__name__)
CLOSING_SECONDS = 1.0  # At a stop, what is still waiting to go gets so long.
PATIENT_SECONDS = 90.0  # It gets so long where nobody waits, or a recording has ended.


class Alerts:
    def __init__(self, mqtt: "MqttOutlet | None", history: History | None = None) -> None:
        self.mqtt = mqtt
        self.history = history
        self._webhooks: dict[str, Webhook] = {}  # A source's senders share one.
        self._closing: set[asyncio.Task[None]] = set()

    def connect(self, source: str, options: CameraOptions, count: Callable[[str], None]) -> None:
        url = options.webhook and options.webhook.get_secret_value()
        old = self._webhooks.get(source)
        if url != (old and old.url):
            self._close_webhook(source)
            self._webhooks |= {source: Webhook(url, source, count)} if url else {}

    def describe(self, camera: str, up: bool, activity: Activity) -> None:
        if self.mqtt:
            motion = bool(activity.motion)
            tampered = bool(activity.tampering)
            totals = activity.lines.totals()
            self.mqtt.describe(camera, up, motion, activity.zones(), totals, tampered, activity.abandoned)

    def show(self, camera: str, snapshot: bytes) -> None:
        """Before the events that it belongs to."""
        if self.mqtt:
            self.mqtt.show(camera, snapshot)

    def replace_snapshot(self, camera: str, motion_id: str, snapshot: bytes) -> None:
        self.show(camera, snapshot)
        if self.history:
            self.history.replace_picture(camera, motion_id, snapshot)

    def relabel(self, event_ids: list[str], label: str) -> None:
        if self.history and event_ids:
            self.history.label(event_ids, label)

    def announce(self, event: dict[str, Any], snapshot: bytes | None, options: CameraOptions) -> None:
        if self.history:
            self.history.add(event, snapshot)
        camera = event["camera"]
        event = {"version": wire.VERSION} | event | {"published_at": time.time()}
        if event["type"] not in ("camera_up", "camera_down"):  # These have log lines of their own.
            log.info("%s", wire.readable(event), extra={"camera": camera})
        if self.mqtt:
            self.mqtt.announce(event)
        webhook = self._webhooks.get(camera.partition(":")[0])
        if webhook and event["type"] in options.webhook_events:
            webhook.post(event, snapshot if options.webhook_snapshot else None)

    def forget(self, camera: str) -> None:
        self._close_webhook(camera)
        if self.mqtt:
            self.mqtt.forget(camera)

    async def close(self, patient: bool) -> None:
        """A recording's events come all at once, so a `patient` run waits longer for them to go."""
        for source in list(self._webhooks):
            self._close_webhook(source)
        leaving = [asyncio.to_thread(self.mqtt.client.close, CLOSING_SECONDS)] if self.mqtt else []
        await asyncio.gather(self._await_webhooks(PATIENT_SECONDS if patient else CLOSING_SECONDS), *leaving)

    async def _await_webhooks(self, seconds: float) -> None:
        if self._closing and (late := (await asyncio.wait(self._closing, timeout=seconds))[1]):
            for task in late:
                task.cancel()
            await asyncio.wait(late)

    def _close_webhook(self, source: str) -> None:
        if webhook := self._webhooks.pop(source, None):
            self._closing.add(task := asyncio.create_task(webhook.close(PATIENT_SECONDS)))
            task.add_done_callback(self._closing.discard)
