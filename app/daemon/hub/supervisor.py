"""Keeping a worker process running for each station."""

import asyncio
import importlib
import logging
import multiprocessing
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

from ircur.daemon import link
from ircur.daemon.hub.source_proxy import Station
from ircur.stream.precompiling import needs_compiling

FIRST_DELAY, LONGEST_DELAY = 0.2, 5.0  # seconds before a restart, doubling while the worker keeps dying
HEALTHY_SECONDS = 10.0


def _work(assignment: link.Assignment, channel: socket.socket) -> None:
    from ircur.daemon.worker.process import main  # the hub itself needs no decoder

    main(assignment, channel)


def _compile() -> None:
    importlib.import_module("ircur.daemon.worker.preload")


class Supervisor:
    def __init__(self) -> None:
        forking = "forkserver" in multiprocessing.get_all_start_methods()
        self._context: Any = multiprocessing.get_context("forkserver" if forking else "spawn")
        if forking:
            self._context.set_forkserver_preload(["ircur.daemon.worker.preload"])
        self._starter = ThreadPoolExecutor(1, "starter")  # the first start waits for the kernels
        if not forking and needs_compiling():  # once, not in every worker at the same time
            compiler = multiprocessing.get_context("spawn").Process(target=_compile, daemon=True)
            compiler.start()
            self._starter.submit(compiler.join)

    async def supervise(self, station: Station) -> None:
        """Until the station is stopped, or its recording has ended. Cancelling this kills the worker."""
        delay = FIRST_DELAY
        while not station.stopping.is_set():
            started = time.monotonic()
            outcome = await self._run_once(station)
            if station.stopping.is_set():
                return
            if isinstance(outcome, link.Ended):
                if outcome.error:
                    station.go_down(outcome.error)
                else:
                    station.end(last=False)
                return
            station.go_down(f"its worker {outcome}, and is being restarted", logging.ERROR)
            station.own.count({"worker_restarts": 1})
            was_healthy = time.monotonic() - started > HEALTHY_SECONDS
            delay = FIRST_DELAY if was_healthy else min(2 * delay, LONGEST_DELAY)
            with suppress(TimeoutError):
                await asyncio.wait_for(station.stopping.wait(), delay)

    async def _run_once(self, station: Station) -> link.Ended | str:
        process: BaseProcess | None = None
        try:
            ours, theirs = socket.socketpair()
            with ours:
                with theirs:
                    starting = self._context.Process(
                        target=_work, args=(station.assignment, theirs), daemon=True
                    )
                    await asyncio.get_running_loop().run_in_executor(self._starter, starting.start)
                process = starting
                return await station.converse(ours, own_process=True) or "has stopped"
        except TimeoutError:
            return "was hung"
        except (OSError, EOFError) as error:
            return f"could not start ({error})"
        finally:
            if process is not None:
                process.kill()
                await asyncio.shield(_reap(process))


async def _reap(process: BaseProcess) -> None:
    for _ in range(100):
        if not process.is_alive():
            process.close()
            return
        await asyncio.sleep(0.01)
