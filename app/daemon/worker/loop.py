"""The loop that makes one source's masks: a process of the daemon, or a thread of `ircur run`."""

import queue
import random
import socket
import threading
import time
from collections.abc import Callable

from ircur.adapters.messaging.publisher import Demand
from ircur.adapters.sources.pushed import Pushed
from ircur.adapters.sources.source import Source
from ircur.daemon import link
from ircur.daemon.worker.clips.clippers import Clippers
from ircur.daemon.worker.heap import Heap
from ircur.daemon.worker.labeller import LabellingThreads
from ircur.daemon.worker.pipeline import Pipeline
from ircur.daemon.worker.reader import Numbered, Reader
from ircur.daemon.worker.saver import Saver
from ircur.stream.engine import Result

PULSE_SECONDS = 0.5
RELEASING_SECONDS = 0.05  # So long lies between two looks at events that wait for their label.
# Soon, so that a young daemon's crash loses little; and not for all cameras at once.
FIRST_CHECKPOINT_SECONDS = 10.0, 30.0
FORGET_SENDER_SECONDS = 24 * 3600.0
# After so many pulses the hub is behind, and frames are dropped instead of queueing up for it.
MOST_UNECHOED = 2
MOST_COMMANDS = 256
Observer = Callable[[Numbered, Result], None]


class Worker:
    def __init__(
        self,
        assignment: link.Assignment,
        source: Source,
        channel: socket.socket,
        observer: Observer | None = None,
    ) -> None:
        self._assignment = assignment
        self._source = source
        self._observer = observer
        self._hub = link.WorkerEnd(channel)
        self._tuned = link.Tune(assignment.options, frozen=False)
        self._demand = assignment.demand
        self._pipelines: dict[str, Pipeline] = {}
        self._reasons: dict[str, str] = {}  # These are of the cameras that have been reported down.
        self._renders: set[link.Render] = set()
        self._commands: queue.Queue[link.Command] = queue.Queue(MOST_COMMANDS)
        self._stopping = threading.Event()
        self._reader = Reader(assignment, source, lambda numbered: self._clippers.take(numbered))
        self._clippers = Clippers(assignment.clip_store, source, self._hub, self._reader.count)
        self._saver = Saver(assignment.state_dir, self._reader.count) if assignment.state_dir else None
        detector = assignment.detector
        self._labeller = (
            LabellingThreads(detector, assignment.name, self._hub, self._reader) if detector else None
        )
        self._heard_at = time.monotonic()
        self._heap = Heap()
        self._cpu_seconds = time.process_time()
        self._pulses = 0
        self._echoes = 0

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping.set()

    def run(self) -> None:
        """Until told to stop, or the source ends; or it hangs, which only a new process can mend."""
        threading.Thread(target=self._listen, name="commands", daemon=True).start()
        self._reader.start()
        reader = self._reader
        pulse_due = 0.0
        left = self._assignment.max_frames
        try:
            self._hub.send(link.Running())
            while not self._stopping.is_set():
                numbered = reader.take(RELEASING_SECONDS if self._release() else PULSE_SECONDS)
                while not self._commands.empty():
                    self._obey(self._commands.get())
                if numbered and self._pulses - self._echoes >= MOST_UNECHOED:
                    reader.count(numbered.camera, "frames_dropped")
                elif numbered and self._process(numbered):
                    left = left and left - 1
                now = time.monotonic()
                if reader.idle or now >= pulse_due:  # Masks come before viewers.
                    self._render()
                if reader.drained or left == 0:
                    while self._release() and not self._stopping.wait(RELEASING_SECONDS):
                        pass
                    self._clippers.close()
                    self._pulse(now)
                    self._hub.send(link.Ended(str(reader.failure) if reader.failure else None))
                    break
                if now >= pulse_due or (reader.failure and not numbered):
                    pulse_due = now + PULSE_SECONDS
                    self._pulse(now)
                    self._report_silence(now)
                    self._heap.trim_if_due(now)
                    if now > reader.expected_by:
                        break
            if self._stopping.is_set():
                self._pulse(time.monotonic())  # The pulse takes along the last masks.
        except (BrokenPipeError, ConnectionResetError):
            pass  # The hub has gone.
        finally:
            self._clippers.close()
            if self._saver:
                for camera, pipeline in self._pipelines.items():
                    self._saver.save(camera, pipeline.engine, last=True)
                self._saver.finish()
            reader.stop()

    def _listen(self) -> None:
        while not isinstance(command := self._hub.receive(), link.Stop):
            if isinstance(command, link.Echo):
                self._echoes = min(self._echoes + 1, self._pulses)
            elif not isinstance(command, link.Push):
                self._commands.put(command)
                self._reader.wake()
            elif isinstance(self._source, Pushed) and not self._source.push(command.frame):
                for counter in ("frames_received", "frames_dropped"):
                    self._reader.count(self._assignment.name, counter)
        self.stop()
        self._reader.wake()

    def _obey(self, command: link.Command) -> None:
        if isinstance(command, link.Tune):
            self._tuned = command
            for pipeline in self._pipelines.values():
                pipeline.configure(command.options)
        elif isinstance(command, Demand):
            self._demand = command
        elif isinstance(command, link.Relearn) and command.camera in self._pipelines:
            self._pipelines[command.camera].relearn = True
        elif isinstance(command, link.Render):
            self._renders.add(command)

    def _process(self, numbered: Numbered) -> bool:
        """Returns whether the frame got a mask."""
        camera = numbered.camera
        interval = self._assignment.checkpoint_seconds
        if camera not in self._pipelines:
            if len(self._pipelines) > self._assignment.options.max_senders:
                self._forget(min(self._pipelines, key=lambda name: self._pipelines[name].heard_at))
            self._pipelines[camera] = pipeline = Pipeline(
                camera, self._assignment, self._tuned.options, self._labeller
            )
            pipeline.saved_at -= max(0, interval - random.uniform(*FIRST_CHECKPOINT_SECONDS))
            if self._saver:
                self._saver.resume(camera, pipeline.engine)
        pipeline = self._pipelines[camera]
        before = None if camera in self._reasons or not pipeline.latest else pipeline.latest[1].state
        mask = pipeline.process(numbered, self._tuned.frozen, self._demand, self._reader.take_counts(camera))
        self._heard_at = pipeline.heard_at
        if mask is None or pipeline.latest is None:
            return False
        is_news = mask.events or mask.better_snapshot or mask.figures.scene_changed
        self._hub.send(mask, mask.is_published or bool(is_news) or mask.header["state"] != before)
        if self._assignment.clip_store:
            self._clippers.note(camera, pipeline.happenings(mask.events, mask.better_snapshot))
        self._reasons.pop(camera, None)
        self._reasons.pop(self._assignment.name, None)
        if self._observer:
            self._observer(numbered, pipeline.latest[1])
        due = pipeline.heard_at - pipeline.saved_at >= interval
        if self._saver and due and mask.header["state"] == "ready":
            pipeline.saved_at = pipeline.heard_at
            self._saver.save(camera, pipeline.engine)
        return True

    def _release(self) -> bool:
        """Returns whether any event still waits for its label."""
        is_waiting = False
        for camera, pipeline in self._pipelines.items() if self._labeller else ():
            if pipeline.reporter.events.is_waiting and (events := pipeline.reporter.release()):
                self._hub.send(link.Released(camera, events, pipeline.reporter.endings()))
                self._clippers.note(camera, pipeline.happenings(events))
            is_waiting |= pipeline.reporter.events.is_waiting
        return is_waiting

    def _render(self) -> None:
        for wish in list(self._renders):
            pipeline = self._pipelines.get(wish.camera)
            if not (pipeline and wish.fresh and wish.view in pipeline.shown):
                self._renders.remove(wish)
                self._hub.send(
                    link.Rendered(
                        wish.camera,
                        wish.view,
                        pipeline.render(wish.view, self._source.description.pixel_aspect)
                        if pipeline
                        else None,
                    )
                )

    def _pulse(self, now: float) -> None:
        before = self._cpu_seconds
        self._cpu_seconds = time.process_time()
        counts = {
            camera: self._reader.take_counts(camera) for camera in {self._assignment.name, *self._pipelines}
        }
        wants_echo = self._source.live and self._assignment.own_process and not self._reader.finished
        self._pulses += wants_echo
        self._hub.send(link.Pulse(self._cpu_seconds - before, counts, wants_echo))
        for camera, pipeline in list(self._pipelines.items()):
            if now - pipeline.heard_at > FORGET_SENDER_SECONDS and camera != self._assignment.name:
                self._forget(camera)

    def _report_silence(self, now: float) -> None:
        options = self._assignment.options
        failure = self._reader.failure
        heard = {camera: pipeline.heard_at for camera, pipeline in self._pipelines.items()}
        patience = options.timeout_seconds + (1 / options.max_fps if options.max_fps else 0)
        keyed = options.kind == "zmq+rep" and options.curve and self._assignment.curve
        hint = "; its senders need CURVE keys, unless it has curve = false" if keyed else ""
        for camera, heard_at in (heard | {self._assignment.name: self._heard_at}).items():
            if failure or (self._source.live and now - heard_at > patience):
                reason = str(failure or f"no frame has come for {patience:g} s{hint}")
                known = self._reasons.get(camera)
                # One outage is one report, however its symptoms vary; but a mistake is worth telling.
                if known is None or (known != reason and failure and failure.mistake):
                    self._reasons[camera] = reason
                    self._hub.send(link.Down(camera, reason))
                    if camera in self._pipelines:
                        self._pipelines[camera].interrupt()
                        self._clippers.note(camera, None)

    def _forget(self, camera: str) -> None:
        del self._pipelines[camera]
        self._reasons.pop(camera, None)
        self._reader.forget(camera)
        self._clippers.forget(camera)
        if camera != self._assignment.name:
            self._hub.send(link.Gone(camera))
            if self._saver:
                self._saver.discard(camera)
