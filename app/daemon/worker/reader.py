"""The thread that reads a source, reconnects to it, and keeps only the newest frame."""

import logging
import math
import threading
import time
import uuid
from collections import OrderedDict, defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

from ircur.adapters.errors import Complaints
from ircur.adapters.messaging.wire import sender_camera
from ircur.adapters.sources.source import Frame, Skipped, Source, SourceError
from ircur.adapters.sources.timeline import LiveTimeline
from ircur.daemon.link import Assignment

log = logging.getLogger(__name__)

RETRY_SECONDS = 1.0
MISTAKE_RETRY_SECONDS = 5.0
LOGIN_RETRY_SECONDS = 60.0  # It doubles each time, since cameras lock an account after a few wrong passwords.
LONGEST_LOGIN_RETRY_SECONDS = 900.0


class Numbered(NamedTuple):
    camera: str
    frame: Frame
    stream: str
    seq: int


@dataclass
class _Numbering:
    stream: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    received: int = 0
    due: float = -math.inf
    timeline: LiveTimeline = field(default_factory=LiveTimeline)


class Reader:
    def __init__(self, assignment: Assignment, source: Source, tap: Callable[[Numbered], None]) -> None:
        """`tap` gets every frame, also one that will get no mask."""
        self._assignment = assignment
        self._source = source
        self._tap = tap
        self._lock = threading.Lock()  # It is quicker to enter than its condition.
        self._changed = threading.Condition(self._lock)
        self._waiting: OrderedDict[str, Numbered] = OrderedDict()  # Each sender has at most one frame here.
        self._numbering: dict[str, _Numbering] = defaultdict(_Numbering)
        self._counts: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
        self._stopping = threading.Event()
        self._woken = self._asked = False
        self._complaints = Complaints(log, assignment.name)
        self.failure: SourceError | None = None  # It stays until frames come again.
        self.finished = False
        self.expected_by = math.inf  # A source that is not hung will have shown life by then.
        self._thread = threading.Thread(target=self._run, name="reader", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def take(self, timeout: float) -> Numbered | None:
        """The frame that has waited longest, so that senders take turns."""
        with self._lock:
            self._asked = True
            if not (self._waiting or self._woken or self.finished):
                self._changed.wait(timeout)
            self._woken = self._asked = False
            self._changed.notify_all()
            return self._waiting.popitem(last=False)[1] if self._waiting else None

    @property
    def idle(self) -> bool:
        return not self._waiting

    @property
    def drained(self) -> bool:
        return self.finished and self.idle

    def wake(self) -> None:
        with self._lock:
            self._woken = True
            self._changed.notify_all()

    def count(self, camera: str, name: str) -> None:
        with self._lock:
            self._counts[camera][name] += 1

    def take_counts(self, camera: str) -> dict[str, int]:
        with self._lock:
            return dict(self._counts.pop(camera, ()))

    def forget(self, camera: str) -> None:
        with self._lock:
            self._numbering.pop(camera, None)
            self._counts.pop(camera, None)

    def stop(self) -> None:
        """A camera is told goodbye if it answers at once: some allow only a few sessions."""
        self._stopping.set()
        self.wake()
        self._thread.join(0.5)

    def _run(self) -> None:
        login_delay = LOGIN_RETRY_SECONDS
        any_frame = False
        patience = 3 * self._assignment.options.timeout_seconds + 15
        while not self._stopping.is_set():
            try:
                self.expected_by = time.monotonic() + patience
                with closing(self._source.frames()) as frames:
                    for item in frames:
                        self.expected_by = math.inf
                        if isinstance(item, Frame):
                            self.failure = None
                            login_delay = LOGIN_RETRY_SECONDS
                            any_frame = True
                            self._accept(item)
                        elif item:
                            self._skip(item)
                        if self._stopping.is_set():
                            break
                        self.expected_by = time.monotonic() + patience
                break
            except SourceError as error:
                self.failure = error.with_traceback(None)
                self.expected_by = math.inf
                if self._assignment.gives_up and error.mistake and not any_frame:
                    break
                self.wake()
                self._stopping.wait(
                    login_delay if error.login else MISTAKE_RETRY_SECONDS if error.mistake else RETRY_SECONDS
                )
                login_delay = min(login_delay * (2 if error.login else 1), LONGEST_LOGIN_RETRY_SECONDS)
            except Exception as error:  # Only its kind is told, since a library's text may hold the URL.
                self.failure = SourceError(f"reading failed with an unexpected {type(error).__name__}")
                self.expected_by = -math.inf
                self.wake()
                return
        self.finished = True
        self.expected_by = math.inf
        self.wake()

    def _accept(self, frame: Frame) -> None:
        options = self._assignment.options
        live = self._source.live
        camera = sender_camera(self._assignment.name, frame.sender)
        if frame.damaged:
            self._complaints.make(
                "damaged frames repeat the mask before them; %s counts them", "ircur_frames_damaged_total"
            )
        with self._lock:
            numbering = self._numbering[camera]
            counts = self._counts[camera]
            seq = numbering.received + frame.lost_before
            numbering.received = seq + 1
            counts["frames_received"] += 1 + frame.lost_before
            counts["frames_dropped"] += frame.lost_before
        if live:
            frame.seconds = numbering.timeline.place(frame.source_time, frame.arrival)
        self._tap(numbered := Numbered(camera, frame, numbering.stream, seq))
        with self._lock:
            if options.max_fps:
                now = frame.arrival if live else frame.seconds
                period = 1 / options.max_fps
                # A frame that is a little early is on time.
                if numbering.due - 2 * period < now < numbering.due - period / 4:
                    self._counts[camera]["frames_skipped"] += 1
                    return
                numbering.due = numbering.due + period if abs(now - numbering.due) < period else now + period
            if live:  # A worker that is free, but not yet awake, is not behind.
                while camera in self._waiting and self._asked:
                    self._changed.wait()
                self._counts[camera]["frames_dropped"] += camera in self._waiting
            else:
                self._changed.wait_for(lambda: not self._waiting or self._stopping.is_set())
            self._waiting[camera] = numbered
            self._changed.notify_all()

    def _skip(self, skipped: Skipped) -> None:
        self.count(self._assignment.name, "bad_messages")
        self._complaints.make("skipped a message: %s", skipped.reason)
