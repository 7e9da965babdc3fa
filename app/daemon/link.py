"""What the hub and a worker say to each other, over a socket pair that nobody else holds."""

import asyncio
import os
import pickle
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast

from ircur.adapters.clips.store import ClipStore
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.messaging.curve import Curve
from ircur.adapters.messaging.publisher import Demand
from ircur.adapters.sources.source import Frame
from ircur.core.arrays import Array
from ircur.options import CameraOptions, LogFormat
from ircur.stream.engine import Figures
from ircur.stream.events.types import EventMessage

_LENGTH_BYTES = 4
MOST_HELD = 64  # So many reports may wait for the next urgent one.
_BUFFER_BYTES = 1 << 16  # The buffer begins with so many, and grows to hold the largest report.


@dataclass(frozen=True)
class Assignment:
    name: str
    options: CameraOptions
    curve: Curve | None = None
    state_dir: Path | None = None
    checkpoint_seconds: float = 600
    log_format: LogFormat = "plain"
    demand: Demand = field(default_factory=Demand)  # It holds until the hub tells of less.
    wants_snapshots: bool = True
    max_frames: int | None = None
    gives_up: bool = False  # Whether it ends at a mistake before the first frame, as a command should.
    clip_store: ClipStore | None = None
    hindsight: bool = False
    own_process: bool = True  # Otherwise the worker is a thread of the hub's.
    detector: DetectorOptions | None = None


def stamp(moment: float) -> EventMessage:
    """Return an event's Unix time, and an id that sorts by it."""
    return {"id": f"{int(moment * 1000):011x}{os.urandom(6).hex()}", "time": moment}


def published(event: EventMessage) -> EventMessage:
    """Within the daemon, an event may also carry its `snapshot`, and its `seconds` on the timeline."""
    return {key: value for key, value in event.items() if key not in ("snapshot", "seconds")}


# From a worker


class Mask(NamedTuple):
    """It travels as a plain tuple, since pickle is slow to look up a class."""

    header: dict[str, Any]
    payload: bytes | None  # This and the next two are made only where someone has subscribed.
    bits: bytes | None  # These are for the imageZMQ socket, whatever the encoding.
    jpeg: bytes | None
    events: list[EventMessage]
    endings: list[EventMessage]  # The hub announces these if this turns out to be the last mask.
    better_snapshot: bytes | None  # It shows the motion that was going on before these events.
    arrival: float  # This is on the monotonic clock, which processes share.
    made_at: float
    processing_seconds: float
    unchanged_seconds: float
    counts: dict[str, int]
    abandoned: int  # So many things lie abandoned, where that is told.
    figures: Figures  # This comes last, where `packed` looks for it.

    @property
    def is_published(self) -> bool:
        return not (self.payload is None and self.bits is None and self.jpeg is None)


@dataclass(frozen=True)
class Pulse:
    """Sent every so often by the loop that makes masks: it shows that the loop is not hung."""

    cpu_seconds: float
    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    # A worker that will end wants none, since writing to it would lose its last reports.
    wants_echo: bool = False


@dataclass(frozen=True)
class Running:
    """The worker has started its threads."""


@dataclass(frozen=True)
class Down:
    camera: str
    reason: str


@dataclass(frozen=True)
class Gone:
    """A sender has been silent for so long that its model is dropped."""

    camera: str


@dataclass(frozen=True)
class Ended:
    error: str | None = None


@dataclass(frozen=True)
class Rendered:
    camera: str
    view: str
    picture: Array | None


@dataclass(frozen=True)
class Announcement:
    """An event that belongs to no mask."""

    camera: str
    event: EventMessage


@dataclass(frozen=True)
class Released:
    """Events that have waited for the detector, and need not wait for the next mask too."""

    camera: str
    events: list[EventMessage]
    endings: list[EventMessage]


@dataclass(frozen=True)
class Asked:
    """A request to the detector has ended."""

    camera: str
    seconds: float
    has_failed: bool


@dataclass(frozen=True)
class Filmed:
    file: str
    offsets: dict[str, float]  # These are the seconds into that clip, by each event's id.


Report = Announcement | Released | Asked | Filmed | Mask | Pulse | Running | Down | Gone | Ended | Rendered

# To a worker


@dataclass(frozen=True)
class Tune:
    options: CameraOptions
    frozen: bool


@dataclass(frozen=True)
class Relearn:
    camera: str


@dataclass(frozen=True)
class Render:
    camera: str
    view: str
    fresh: bool  # Whether to wait for a frame that this view has not shown yet.


@dataclass(frozen=True)
class Push:
    frame: Frame | None


@dataclass(frozen=True)
class Echo:
    """The hub has reached one more `Pulse`, and so all the masks before it."""


@dataclass(frozen=True)
class Stop:
    pass


Command = Demand | Tune | Relearn | Render | Push | Echo | Stop


def packed(message: Report | Command) -> bytes:
    plain = (*message[:-1], *message.figures) if isinstance(message, Mask) else message
    data = pickle.dumps(plain, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(_LENGTH_BYTES) + data


class HubEnd(asyncio.BufferedProtocol):
    """Hands on each report as soon as it is whole."""

    def __init__(self, handle: Callable[[Report], None]) -> None:
        self._handle = handle
        self._buffer = memoryview(bytearray(_BUFFER_BYTES))
        self._filled = 0
        self.heard_at = time.monotonic()
        self.has_heard = False
        self.closed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer[self._filled :]

    def buffer_updated(self, nbytes: int) -> None:
        buffer = self._buffer
        start = 0
        filled = self._filled + nbytes
        self.heard_at = time.monotonic()
        self.has_heard = True
        while True:
            body = start + _LENGTH_BYTES
            end = body + (int.from_bytes(buffer[start:body]) if body <= filled else 0)
            if end > filled:
                break
            self._handle(_unpacked(buffer[body:end]))
            start = end
        if end - start > len(buffer):
            self._buffer = memoryview(bytearray(2 * (end - start)))
        self._filled = filled - start
        self._buffer[: self._filled] = buffer[start:filled]

    def connection_lost(self, exc: Exception | None) -> None:
        if exc is None or isinstance(exc, ConnectionError):
            self.closed.set_result(None)
        else:
            self.closed.set_exception(exc)


def _unpacked(data: memoryview) -> Report:
    report: Any = pickle.loads(data)
    if type(report) is tuple:
        count = len(Mask._fields) - 1
        return Mask._make((*report[:count], Figures._make(report[count:])))
    return cast(Report, report)


class WorkerEnd:
    """Sending blocks while the hub is behind, so no queue grows."""

    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel
        self._lock = threading.Lock()
        self._file = channel.makefile("rb")
        self._held = list[Report]()

    def send(self, report: Report, is_urgent: bool = True) -> None:
        """Waking the hub costs more than what it then does, so a report that can wait goes with the next."""
        with self._lock:
            self._held.append(report)
            if is_urgent or len(self._held) >= MOST_HELD:
                reports = self._held
                self._held = []
                self._channel.sendall(b"".join(map(packed, reports)))

    def receive(self) -> Command:
        """A hub that has gone means Stop."""
        try:
            command: Command = pickle.loads(self._file.read(int.from_bytes(self._file.read(_LENGTH_BYTES))))
        except (OSError, EOFError, pickle.UnpicklingError):
            return Stop()
        return command
