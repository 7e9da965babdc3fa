"""`ircur run`: the daemon's pipeline for one source, in one process."""

import asyncio
import socket
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from ircur.adapters.errors import UserError
from ircur.adapters.sources.source import Source
from ircur.cli.interrupts import heard_stopping_signals
from ircur.configuration import Configuration
from ircur.daemon.hub.outlets import on_signals, open_hub
from ircur.daemon.link import Assignment
from ircur.daemon.worker.loop import Observer, Worker
from ircur.options import DaemonOptions

JOINING_SECONDS = 0.3  # Subscribers that are already waiting get so long. ZeroMQ retries every 0.1 to 0.2 s.


@dataclass(frozen=True)
class Outcome:
    counts: Counter[str]
    interrupted: bool
    crossings: dict[str, dict[str, int]]  # The keys are a line, and then a direction.


async def run_one(
    options: DaemonOptions,
    assignment: Assignment,
    source: Source,
    observer: Observer,
    prepare: Callable[[], None],
) -> Outcome:
    """`prepare` is called once the ports are ours, so that a taken one is reported without delay."""

    def work(channel: socket.socket) -> None:
        with channel:
            try:
                Worker(assignment, source, channel, observer).run()
            finally:
                channel.shutdown(socket.SHUT_RDWR)

    configuration = Configuration(options, {assignment.name: assignment.options}, assignment.curve)
    async with open_hub(configuration, patient=not source.live) as hub:
        hub.claim([assignment.name])
        proxy = hub.add(assignment)
        prepare()
        on_signals([each.name for each in heard_stopping_signals()], proxy.stop)
        if options.publish or options.publish_imagezmq:
            await asyncio.sleep(JOINING_SECONDS)
        ours, theirs = socket.socketpair()
        try:
            ended, _ = await asyncio.gather(proxy.converse(ours), asyncio.to_thread(work, theirs))
        finally:
            proxy.end(last=True)
        if ended.error if ended else not proxy.stopping.is_set():
            raise UserError(ended.error if ended else f"the source hangs or has failed: {proxy.own.reason}")
        crossings = {
            line if camera is proxy.own else f"{line} of {name}": ways
            for name, camera in proxy.cameras.items()
            for line, ways in camera.activity.lines.totals().items()
        }
        counts = sum((camera.counts for camera in proxy.cameras.values()), Counter[str]())
        return Outcome(counts, ended is None, crossings)
