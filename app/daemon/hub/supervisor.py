"""Keeping a worker process running for each proxy."""

import asyncio
import logging
import multiprocessing
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from multiprocessing.process import BaseProcess
from typing import Any

from ircur.core.kernels.cache import can_keep_kernels
from ircur.daemon import entry, link
from ircur.daemon.hub.camera import survived
from ircur.daemon.hub.priority import Priority
from ircur.daemon.hub.source_proxy import SourceProxy
from ircur.stream.compiling.warming_up import needs_compiling

FIRST_DELAY = 0.2  # A worker is restarted after so many seconds.
LONGEST_DELAY = 5.0  # The delay doubles up to this, while the worker keeps dying.
HEALTHY_SECONDS = 10.0


class Supervisor:
    def __init__(self) -> None:
        # On macOS, a process may abort if it is forked after OpenCV or PyAV has loaded.
        forking = sys.platform != "darwin" and "forkserver" in multiprocessing.get_all_start_methods()
        self._context: Any = multiprocessing.get_context("forkserver" if forking else "spawn")
        if forking:
            self._context.set_forkserver_preload([entry.PRELOAD])
        self._priority = Priority()
        self._starter = ThreadPoolExecutor(1, "starter")  # The first start waits for the kernels.
        # Once, and in a process that ends: a fork of the compiler's littered heap costs each worker 11 MB.
        if needs_compiling() and can_keep_kernels():
            compiler = multiprocessing.get_context("spawn").Process(target=entry.load_kernels, daemon=True)
            compiler.start()
            self._starter.submit(compiler.join)

    async def supervise(self, proxy: SourceProxy) -> None:
        """Until the proxy is stopped, or its recording has ended. Cancelling this kills the worker."""
        delay = FIRST_DELAY
        while not proxy.stopping.is_set():
            started = time.monotonic()
            outcome: link.Ended | str = "has sent what the hub could not handle"
            with survived(proxy.own.name):
                outcome = await self._run_once(proxy)
            if proxy.stopping.is_set():
                return
            with survived(proxy.own.name):
                if isinstance(outcome, str):
                    proxy.own.count({"worker_restarts": 1})
                    proxy.go_down(f"its worker {outcome}, and is being restarted", logging.ERROR)
                elif outcome.error:
                    proxy.go_down(outcome.error)
                else:
                    proxy.end(last=False)
            if isinstance(outcome, link.Ended):
                return
            was_healthy = time.monotonic() - started > HEALTHY_SECONDS
            delay = FIRST_DELAY if was_healthy else min(2 * delay, LONGEST_DELAY)
            with suppress(TimeoutError):
                await asyncio.wait_for(proxy.stopping.wait(), delay)

    async def _run_once(self, proxy: SourceProxy) -> link.Ended | str:
        process: BaseProcess | None = None
        try:
            ours, theirs = socket.socketpair()
            with ours:
                with theirs:
                    starting = self._context.Process(
                        target=entry.work,
                        args=(replace(proxy.assignment, options=proxy.tuning.options), theirs),
                        daemon=True,
                    )
                    await asyncio.get_running_loop().run_in_executor(self._starter, starting.start)
                process = starting
                return await proxy.converse(ours, lambda: self._priority.add(starting.pid)) or "has stopped"
        except TimeoutError:
            return "was hung"
        except (OSError, EOFError) as error:
            return f"could not start ({error})"
        finally:
            if process is not None:
                self._priority.remove(process.pid or 0)
                process.kill()
                await asyncio.shield(_reap(process))


async def _reap(process: BaseProcess) -> None:
    for _ in range(100):
        if not process.is_alive():
            process.close()
            return
        await asyncio.sleep(0.01)
