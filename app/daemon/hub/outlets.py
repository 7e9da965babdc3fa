"""What faces outward: the publishing sockets, the metrics and the HTTP port."""

import asyncio
import itertools
import logging
import signal
import time
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ircur.adapters import systemd
from ircur.adapters.history.keeper import History
from ircur.adapters.history.trimming import Limits
from ircur.adapters.messaging.publisher import Publisher
from ircur.adapters.metrics import Metrics
from ircur.configuration import Configuration
from ircur.daemon.hub.alerts import Alerts
from ircur.daemon.hub.camera import Camera, survived
from ircur.daemon.hub.remote import Remote
from ircur.daemon.hub.saved_tuning import SavedTuning
from ircur.daemon.hub.source_proxy import SourceProxy
from ircur.daemon.hub.state_folder import StateFolder
from ircur.daemon.link import Assignment
from ircur.options import CameraOptions, DaemonOptions

if TYPE_CHECKING:
    from ircur.adapters.mqtt.outlet import MqttOutlet

log = logging.getLogger(__name__)
STATUS_SECONDS = 3
HEARING_SECONDS = 0.05  # So long lies between two looks at who has subscribed.


class Hub:
    def __init__(self, publisher: Publisher, metrics: Metrics, alerts: Alerts, state: StateFolder) -> None:
        self.state = state
        self._publisher = publisher
        self._metrics = metrics
        self.alerts = alerts
        self.proxies: dict[str, SourceProxy] = {}

    def claim(self, sources: Collection[str]) -> None:
        """Take charge of what is stored for these cameras. Raises UserError if another daemon has one."""
        self.state.claim(sources)
        if self.alerts.history:
            self.alerts.history.claim(sources)

    def add(self, assignment: Assignment) -> SourceProxy:
        self.proxies[assignment.name] = proxy = SourceProxy(
            assignment,
            self._new_camera,
            SavedTuning(self.state.path, assignment.name, is_optional=not self.state.is_named),
            self._metrics,
            self.alerts.history,
            self._publisher,
        )
        return proxy

    def remove(self, name: str, reason: str, for_good: bool) -> None:
        for camera in self.proxies.pop(name).cameras.values():
            camera.remove(reason, for_good)

    def _new_camera(self, name: str, options: CameraOptions) -> Camera:
        counts = self.state.counts.of(name)
        return Camera(name, options, counts, self._publisher, self._metrics, self.alerts)

    async def follow_subscribers(self) -> None:
        while True:
            for proxy in self.proxies.values() if self._publisher.hear_subscribers() else ():
                proxy.follow_demand()
            await asyncio.sleep(HEARING_SECONDS)

    async def keep_time(self) -> None:
        cpu_seconds = 0.0
        for second in itertools.count(1):
            await asyncio.sleep(1)
            systemd.notify("WATCHDOG=1")
            before = cpu_seconds
            cpu_seconds = time.process_time()
            self._metrics.cpu_seconds.inc(cpu_seconds - before)
            cameras = [camera for proxy in self.proxies.values() for camera in proxy.cameras.values()]
            for place, camera in enumerate(cameras):  # They take turns, so that their messages are no burst.
                with survived(camera.name):
                    camera.tick(with_status=(second + place) % STATUS_SECONDS == 0)


@asynccontextmanager
async def open_hub(
    configuration: Configuration, shard: tuple[int, int] = (0, 1), patient: bool = False
) -> AsyncIterator[Hub]:
    options = configuration.daemon
    async with AsyncExitStack() as stack:
        metrics = Metrics(shard)
        publisher = Publisher(options.publish, options.publish_imagezmq, configuration.curve, patient)
        stack.callback(publisher.close)
        state = StateFolder(options.state_dir, configuration.is_state_dir_named)
        stack.callback(state.counts.close)
        history = None
        if state.path or options.http:
            limits = Limits(
                daemon=f"{configuration.identity}.{shard[0]}",
                seconds=options.history_days * 86_400,
                most_bytes=options.history_max_gb * 1e9,
            )
            history = History(state.path, limits, lambda name, count: metrics.history[name].inc(count))
            stack.callback(history.close)
        alerts = Alerts(_mqtt(options, shard, configuration.path, metrics), history)
        hub = Hub(publisher, metrics, alerts, state)
        stack.push_async_callback(hub.alerts.close, patient)
        clock = asyncio.create_task(hub.keep_time())
        stack.callback(clock.cancel)
        if options.publish or options.publish_imagezmq:
            stack.callback(asyncio.create_task(hub.follow_subscribers()).cancel)
        if options.http and history:
            from ircur.adapters.web.server import serving  # A run without the port does not load it.
            from ircur.adapters.web.token import token_for

            remote = Remote(hub.proxies, metrics, lambda: not clock.done(), configuration.clip_store())
            # Without a state_dir of their own, all of a user's daemons share one token.
            token = token_for(options, state.path if state.is_named else None)
            address = await stack.enter_async_context(serving(options, token, state.path, remote, history))
            log.info("the page is at %s", address)
        if options.publish:
            log.info("publishing on %s", options.publish)
        yield hub


def _mqtt(
    options: DaemonOptions, shard: tuple[int, int], file: Path | None, metrics: Metrics
) -> "MqttOutlet | None":
    if options.mqtt is None:
        return None
    from ircur.adapters.mqtt.outlet import MqttOutlet, default_daemon_id

    daemon_id = options.mqtt.daemon_id or default_daemon_id(file, shard[1])
    outlet = MqttOutlet(options.mqtt, daemon_id, shard[0], metrics.mqtt_dropped.inc)
    metrics.mqtt_connected.set_function(lambda: outlet.client.connected)
    return outlet


def on_signals(names: list[str], action: Callable[[], object]) -> None:
    """For those of the signals that this platform has."""
    loop = asyncio.get_running_loop()
    for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
        try:
            loop.add_signal_handler(number, action)
        except NotImplementedError:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(action))
