"""`ircur serve`: many cameras, each in a process of its own, until told to stop."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ircur.adapters import systemd
from ircur.adapters.errors import UserError
from ircur.cli.interrupts import hear_hang_ups
from ircur.configuration import Configuration
from ircur.core.kernels.cache import COMPILING_NOTICE
from ircur.cores import usable_cores
from ircur.daemon.hub.camera import ENDED
from ircur.daemon.hub.open_files import allow_open_files
from ircur.daemon.hub.outlets import Hub, on_signals, open_hub
from ircur.daemon.hub.supervisor import Supervisor
from ircur.daemon.link import Assignment
from ircur.options import CameraOptions
from ircur.sharding import check_share, shard_of
from ircur.stream.compiling.warming_up import needs_compiling

log = logging.getLogger(__name__)
STOP_SECONDS = 3.0  # Workers get so long to save, before they are killed.


class Fleet:
    """The workers of one shard, kept in step with the configuration."""

    def __init__(self, hub: Hub, first: Configuration, shard: tuple[int, int]) -> None:
        self._hub = hub
        self._first = first
        self._shard = shard
        self._supervisor = Supervisor()
        self._tasks: dict[str, asyncio.Task[None]] = {}

    async def follow(self, configuration: Configuration) -> None:
        if configuration is self._first:  # This is done at once, or an early request would find no cameras.
            wanted = self._share_of(configuration.cameras)
        else:  # A large fleet takes seconds, and masks must not wait for it.
            wanted = await asyncio.to_thread(self._share_of, configuration.cameras)
        check_share(len(wanted))
        allow_open_files(len(wanted))
        self._hub.claim(wanted)
        proxies = self._hub.proxies
        stale = [
            name
            for name in proxies
            if name not in wanted or not _same(wanted[name], proxies[name].assignment.options)
        ]
        await self.stop(stale)
        for name in stale:
            if name in wanted:
                proxies[name].reassign(self._assignment(name, wanted[name]))
            else:
                self._hub.remove(name, "it was removed from the configuration", for_good=True)
        self._hub.state.keep_only(wanted)
        self._hub.state.warn_of_unclaimed(configuration.cameras)
        for name, options in wanted.items():
            has_failed = (
                name in self._tasks and self._tasks[name].done() and proxies[name].own.reason != ENDED
            )
            if name not in self._tasks or has_failed:
                proxy = proxies.get(name) or self._hub.add(self._assignment(name, options))
                self._tasks[name] = asyncio.create_task(self._supervisor.supervise(proxy))
        if mqtt := self._hub.alerts.mqtt:
            mqtt.start(set(configuration.cameras))

    async def stop(self, names: list[str]) -> None:
        for name in names:
            self._hub.proxies[name].stop()
        if tasks := [self._tasks.pop(name) for name in names if name in self._tasks]:
            _, late = await asyncio.wait(tasks, timeout=STOP_SECONDS)
            for task in late:
                task.cancel()
            await asyncio.wait(tasks)

    def _share_of(self, cameras: dict[str, CameraOptions]) -> dict[str, CameraOptions]:
        index, shards = self._shard
        return {name: options for name, options in cameras.items() if shard_of(name, shards) == index}

    def _assignment(self, name: str, options: CameraOptions) -> Assignment:
        daemon = self._first.daemon
        saving = self._hub.state.path, daemon.checkpoint_seconds
        return Assignment(
            name,
            options,
            self._first.curve,
            *saving,
            daemon.log_format,
            daemon.greatest_demand(),
            daemon.wants_snapshots(options),
            clip_store=self._first.clip_store() if options.clips else None,
            detector=daemon.detector,
        )


def _same(first: CameraOptions, second: CameraOptions) -> bool:
    """A mask image is an array, which == cannot compare."""
    return first.given_fps == second.given_fps and all(
        np.array_equal(one, other) if np.ndarray in (type(one), type(other)) else one == other
        for (_, one), (_, other) in zip(first, second, strict=True)
    )


async def serve(
    configuration: Configuration, reload: Callable[[], Configuration], shard: tuple[int, int], greeting: str
) -> None:
    """`greeting` is printed once the ports are ours."""
    stop = asyncio.Event()
    woken = asyncio.Event()

    def ask_to_stop() -> None:
        stop.set()
        woken.set()

    on_signals(["SIGTERM", "SIGINT"], ask_to_stop)
    on_signals(["SIGHUP"], woken.set)
    asyncio.get_running_loop().set_default_executor(_full_pool())
    async with open_hub(configuration, shard) as hub:
        if greeting:
            print(greeting, flush=True)
        fleet = Fleet(hub, configuration, shard)
        await fleet.follow(configuration)
        if hub.proxies and needs_compiling():
            log.info(COMPILING_NOTICE)
        log.info("running %d of %d cameras", len(hub.proxies), len(configuration.cameras))
        while not stop.is_set():
            systemd.notify("READY=1")
            await woken.wait()
            woken.clear()
            if not stop.is_set():
                await _reload(fleet, configuration, reload)
        systemd.notify("STOPPING=1")
        await fleet.stop(list(hub.proxies))
        for name in list(hub.proxies):
            hub.remove(name, "the daemon is stopping", for_good=False)


def _full_pool() -> ThreadPoolExecutor:
    """Of asyncio's own size. Started on demand, its threads would add up for hours, like a leak."""
    size = min(32, usable_cores() + 4)
    pool = ThreadPoolExecutor(size, "hub", hear_hang_ups)
    all_started = threading.Event()
    try:
        for _ in range(size):
            pool.submit(all_started.wait)
    finally:
        all_started.set()
    return pool


async def _reload(fleet: Fleet, first: Configuration, reload: Callable[[], Configuration]) -> None:
    systemd.notify_reloading()
    try:
        fresh = await asyncio.to_thread(reload)
        await fleet.follow(fresh)
    except UserError as error:
        log.error("the old settings stay: %s", "; ".join(str(error).splitlines()))
        return
    fixed = [key for key, value in fresh.daemon if value != getattr(first.daemon, key)]
    if fixed or fresh.curve != first.curve:
        log.warning("a change of %s takes effect at the next start", ", ".join(fixed) or "the CURVE keys")
    log.info("reloaded the configuration")
