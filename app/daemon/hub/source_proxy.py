"""The hub's end of one source: its cameras, and the conversation with whichever worker serves it."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ircur.adapters.history.keeper import History
from ircur.adapters.messaging.publisher import Demand, Publisher
from ircur.adapters.metrics import Metrics
from ircur.adapters.sources.source import Frame
from ircur.adapters.web.daemon import StaleChange
from ircur.core.arrays import Array
from ircur.daemon import link
from ircur.daemon.hub.camera import Camera
from ircur.daemon.hub.saved_tuning import SavedTuning
from ircur.daemon.hub.tuning import Tuning
from ircur.options import CameraOptions

HUNG_SECONDS = 7.0  # A worker pulses twice a second, so it hangs if it is silent for so long.
# Its first word may take so long. A spawned one must import everything, beside all the others.
STARTING_SECONDS = 120.0
PICTURE_SECONDS = 3.0
MOST_UNSENT_BYTES = 1 << 20  # Beyond this, the worker is behind and gets no further frames.


class SourceProxy:
    def __init__(
        self,
        assignment: link.Assignment,
        new_camera: Callable[[str, CameraOptions], Camera],
        saved_tuning: SavedTuning,
        metrics: Metrics,
        history: History | None,
        publisher: Publisher,
    ) -> None:
        self.assignment = assignment
        self._new_camera = new_camera
        self._metrics = metrics
        self._history = history
        self._publisher = publisher
        # This is the demand that the worker knows. It is None while that makes all that could be wanted.
        self._demand: Demand | None = None
        self.saved_tuning = saved_tuning
        self.tuning = saved_tuning.load(assignment.options)
        self._tuning_turn = asyncio.Lock()
        self.own = new_camera(assignment.name, self.tuning.options)
        self.cameras = {assignment.name: self.own}  # Each sender gets a camera too.
        self.stopping = asyncio.Event()
        self._transport: asyncio.Transport | None = None
        self._ended: link.Ended | None = None
        self._on_running: Callable[[], None] = lambda: None
        self._pictures: dict[tuple[str, str, bool], asyncio.Future[Array | None]] = {}

    async def converse(
        self, channel: socket.socket, on_running: Callable[[], None] = lambda: None
    ) -> link.Ended | None:
        """Until the worker has gone. Raises TimeoutError if it has a process of its own, and that is hung."""
        self._ended = None
        self._demand = None
        self._on_running = on_running
        self._transport, end = await asyncio.get_running_loop().create_connection(
            lambda: link.HubEnd(self._handle), sock=channel
        )
        try:
            self.send(link.Stop() if self.stopping.is_set() else self._tuned())
            while self.assignment.own_process and not end.closed.done():
                allowed = HUNG_SECONDS if end.has_heard else STARTING_SECONDS
                if (patience := end.heard_at + allowed - time.monotonic()) <= 0:
                    raise TimeoutError
                await asyncio.wait([end.closed], timeout=min(patience, HUNG_SECONDS))
            await asyncio.shield(end.closed)
        finally:
            self._transport.abort()
            self._transport = None
            self._answer(lambda _: True, None)
        return self._ended

    def send(self, command: link.Command) -> bool:
        transport = self._transport
        if transport is None or transport.is_closing():
            return False
        frequent = isinstance(command, link.Render) or (
            isinstance(command, link.Push) and command.frame is not None
        )
        if frequent and transport.get_write_buffer_size() > MOST_UNSENT_BYTES:
            return False
        transport.write(link.packed(command))
        return True

    def follow_demand(self) -> None:
        if self._demand not in (None, demand := self._publisher.demand_for(self.own.name)):
            self._tell_demand(demand)

    def stop(self) -> None:
        self.stopping.set()
        self.send(link.Stop())

    def reassign(self, assignment: link.Assignment) -> None:
        """Between two workers. The counters go on."""
        self.assignment = assignment
        self.tuning = self.saved_tuning.load(assignment.options)
        self.stopping.clear()
        for name in [name for name in self.cameras if name != assignment.name]:
            self.cameras.pop(name).remove("its settings have changed", for_good=False)
        self.own.go_down("its settings have changed", logging.INFO)
        self.own.configure(self.tuning.options)

    def go_down(self, reason: str, level: int = logging.WARNING) -> None:
        for camera in self.cameras.values():
            camera.go_down(reason, level)

    def end(self, last: bool) -> None:
        for camera in reversed(self.cameras.values()):
            camera.end(last and camera is self.own)

    async def tune(self, changes: dict[str, Any] | None, revision: str | None = None) -> None:
        """None goes back to the file's values. On ValueError, or OSError in saving, nothing changes."""
        async with self._tuning_turn:
            old = self.tuning
            if revision not in (None, old.revision):
                raise StaleChange
            tuning = Tuning(old.configured, {}, False) if changes is None else old.changed(changes)
            if (tuning.changes, tuning.frozen) != (old.changes, old.frozen):
                await asyncio.to_thread(self.saved_tuning.save, tuning)
            if self.tuning is not old:  # A reload has come between.
                tuning = self.saved_tuning.load(self.assignment.options)
            self.tuning = tuning
            for camera in self.cameras.values():
                camera.configure(tuning.options)
            self.send(self._tuned())

    def push(self, frame: Frame | None) -> None:
        if not self.send(link.Push(frame)) and frame is not None:
            self.own.count({"frames_received": 1, "frames_dropped": 1})

    async def picture(self, camera: str, view: str, fresh: bool) -> Array | None:
        """Viewers who ask at the same time share one rendering."""
        key = camera, view, fresh
        if key not in self._pictures:
            if not self.send(link.Render(*key)):
                return None
            self._pictures[key] = asyncio.get_running_loop().create_future()
        with suppress(TimeoutError):
            async with asyncio.timeout(PICTURE_SECONDS):
                return await asyncio.shield(self._pictures[key])
        return None

    def _tuned(self) -> link.Tune:
        return link.Tune(self.tuning.options, self.tuning.frozen)

    def _tell_demand(self, demand: Demand) -> None:
        if not self.stopping.is_set():
            self._demand = demand
            self.send(demand)

    def _camera(self, name: str) -> Camera:
        if name not in self.cameras:
            self.cameras[name] = self._new_camera(name, self.tuning.options)
        return self.cameras[name]

    def _answer(self, matches: Callable[[tuple[str, str, bool]], bool], picture: Array | None) -> None:
        for key in [key for key in self._pictures if matches(key)]:
            self._pictures.pop(key).set_result(picture)

    def _handle(self, report: link.Report) -> None:
        match report:
            case link.Mask():
                camera = self._camera(report.header["camera"])
                if camera is not self.own:  # A source of senders is up while any of them is.
                    self.own.come_up("ready", report.header["received_at"])
                    self._metrics.set(
                        self.own.name, last_frame_timestamp_seconds=report.header["received_at"]
                    )
                camera.publish(report)
            case link.Pulse():
                if report.wants_echo and not self.stopping.is_set():
                    self.send(link.Echo())
                    if self._demand is None:  # Only a worker that wants an echo may be written to.
                        self._tell_demand(self._publisher.demand_for(self.own.name))
                self._metrics.cpu_seconds.inc(report.cpu_seconds * self.assignment.own_process)
                for name, counts in report.counts.items():
                    self._camera(name).count(counts)
            case link.Announcement() if report.camera in self.cameras:
                self.cameras[report.camera].announce(report.event)
            case link.Released() if report.camera in self.cameras:
                self.cameras[report.camera].report(report.events, report.endings)
            case link.Asked():
                self.cameras.get(report.camera, self.own).count_request(report)
            case link.Filmed() if self._history:
                self._history.name_clip(report.file, report.offsets)
            case link.Running():
                self._on_running()
            case link.Down():
                self._camera(report.camera).go_down(report.reason)
            case link.Gone() if report.camera in self.cameras:
                self.cameras.pop(report.camera).remove("its sender has gone", for_good=True)
            case link.Ended():
                self._ended = report
            case link.Rendered():
                self._answer(lambda key: key[:2] == (report.camera, report.view), report.picture)
