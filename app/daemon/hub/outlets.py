"""What faces outward: the publishing sockets, the metrics and the HTTP port."""

import asyncio
import itertools
import logging
import signal
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager

from ircur.adapters import systemd
from ircur.adapters.messaging.curve import Curve
from ircur.adapters.messaging.publisher import Publisher
from ircur.adapters.metrics import Metrics
from ircur.daemon.hub.camera import Camera
from ircur.daemon.hub.remote import Remote
from ircur.daemon.hub.source_proxy import SourceProxy
from ircur.daemon.link import Assignment
from ircur.options import DaemonOptions

log = logging.getLogger(__name__)
STATUS_SECONDS = 3


class Hub:
    def __init__(self, publisher: Publisher, metrics: Metrics) -> None:
        self._publisher, self._metrics = publisher, metrics
        self.proxies: dict[str, SourceProxy] = {}

    def add(self, assignment: Assignment) -> SourceProxy:
        self.proxies[assignment.name] = proxy = SourceProxy(
            assignment,
            lambda name, options: Camera(name, options, self._publisher, self._metrics),
            self._metrics,
        )
        return proxy

    def remove(self, name: str, reason: str) -> None:
        for camera in self.proxies.pop(name).cameras.values():
            camera.remove(reason)

    async def keep_time(self) -> None:
        cpu_seconds = 0.0
        for second in itertools.count(1):
            await asyncio.sleep(1)
            systemd.notify("WATCHDOG=1")
            before, cpu_seconds = cpu_seconds, time.process_time()
            self._metrics.cpu_seconds.inc(cpu_seconds - before)
            cameras = [camera for proxy in self.proxies.values() for camera in proxy.cameras.values()]
            for place, camera in enumerate(cameras):  # in turns, so that their messages are no burst
                camera.tick(with_status=(second + place) % STATUS_SECONDS == 0)


@asynccontextmanager
async def open_hub(
    options: DaemonOptions, curve: Curve | None, shard: tuple[int, int] = (0, 1), patient: bool = False
) -> AsyncIterator[Hub]:
    async with AsyncExitStack() as stack:
        metrics = Metrics(shard)
        publisher = Publisher(options.publish, options.publish_imagezmq, curve, patient)
        stack.callback(publisher.close)
        hub = Hub(publisher, metrics)
        clock = asyncio.create_task(hub.keep_time())
        stack.callback(clock.cancel)
        if options.http:
            from ircur.adapters.web.server import serving  # a run without the port does not load it

            remote = Remote(hub.proxies, metrics, healthy=lambda: not clock.done())
            address = await stack.enter_async_context(serving(options, options.state_dir, remote))
            log.info("the page is at %s", address)
        if options.publish:
            log.info("publishing on %s", options.publish)
        yield hub


def on_signals(names: list[str], action: Callable[[], object]) -> None:
    """For those of the signals that this platform has."""
    loop = asyncio.get_running_loop()
    for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
        try:
            loop.add_signal_handler(number, action)
        except NotImplementedError:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(action))
