"""Which packets belong to an event's clip. A scan and the daemon both cut with it."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

from ircur.adapters.clips.clip_file import WRITING_ERRORS, ClipFile
from ircur.adapters.media.packets import Packet
from ircur.stream.events.types import EventMessage

BEFORE_SECONDS = 2.5  # A clip shows at least so long before its event, ...
AFTER_SECONDS = 2.0  # ... and so long after it.
PAUSE_SECONDS = 10.0  # A picture that is further than this from an event is of another time.
MOST_HELD_BYTES = 64 << 20  # While nothing happens, at most so many bytes are held, ...
MOST_HELD_PACKETS = 10_000  # ... in at most so many packets.
RETRY_SECONDS = 10.0  # After a failure within a long event, the next attempt comes so much later.


@dataclass(eq=False)
class Cut:
    """An event, whose end may not be known yet."""

    start: float
    end: float = math.inf
    events: list[EventMessage] = field(default_factory=list)
    events_left_out: int = 0
    picture: bytes | None = None
    file: ClipFile | None = None
    failed_at: float = -math.inf


class Destination(Protocol):
    def open(self, cut: Cut, first: Packet) -> ClipFile: ...

    def complete(self, cut: Cut, file: ClipFile) -> None: ...

    def fail(self, cut: Cut, reason: str) -> None: ...


class Cutter:
    def __init__(
        self, destination: Destination, part_seconds: float = math.inf, part_bytes: float = math.inf
    ) -> None:
        self._destination = destination
        self._part_seconds = part_seconds
        self._part_bytes = part_bytes
        self._groups: deque[list[Packet]] = deque()  # Each group begins at a key frame.
        self._held_bytes = self._held_packets = 0
        self._cuts: list[Cut] = []
        self.earliest_start = math.inf  # An event that may yet be announced starts no earlier than this.

    def begin(self, cut: Cut) -> None:
        self._cuts.append(cut)
        starts = [group[0].pts <= cut.start - BEFORE_SECONDS for group in self._groups]
        groups = list(self._groups)[max(0, sum(starts) - 1) :]
        if (
            len(groups) > 1
            and groups[1][0].pts <= cut.start
            and _latest(groups[0]) < cut.start - PAUSE_SECONDS
        ):
            del groups[0]
        for group in groups:
            for packet in group:
                self._write(cut, packet)

    def add(self, packet: Packet) -> None:
        if self._groups and not packet.coding.continues(self._groups[-1][0].coding):
            self.interrupt()
        self._hold(packet)
        for cut in list(self._cuts):
            # No later packet is shown before this time.
            seconds = packet.pts if packet.is_key else packet.dts
            if seconds < cut.end + PAUSE_SECONDS:
                self._write(cut, packet)
            if seconds >= cut.end + AFTER_SECONDS:
                self._close(cut)
                self._cuts.remove(cut)

    def interrupt(self) -> None:
        """Packets are missing here. An event that goes on gets a new part from the next key frame."""
        for cut in self._cuts:
            self._close(cut)
        self._cuts = [cut for cut in self._cuts if cut.end == math.inf]
        self._groups.clear()
        self._held_bytes = self._held_packets = 0

    def _hold(self, packet: Packet) -> None:
        groups = self._groups
        if packet.is_key:
            groups.append([])
        if groups:
            groups[-1].append(packet)
            self._held_bytes = self._held_bytes + packet.size
            self._held_packets = self._held_packets + 1
        needed_from = min(self.earliest_start, packet.pts) - BEFORE_SECONDS
        while (
            self._held_bytes > MOST_HELD_BYTES
            or self._held_packets > MOST_HELD_PACKETS
            or (len(groups) > 1 and groups[1][0].pts <= needed_from)
        ):
            dropped = groups.popleft()
            self._held_bytes -= sum(each.size for each in dropped)
            self._held_packets -= len(dropped)

    def _write(self, cut: Cut, packet: Packet) -> None:
        if (file := cut.file) and packet.is_key and packet.pts < cut.end:
            is_full = packet.pts - file.start >= self._part_seconds or file.size >= self._part_bytes
            if is_full:
                self._close(cut)
        try:
            if cut.file is None and packet.is_key and packet.pts >= cut.failed_at + RETRY_SECONDS:
                cut.file = self._destination.open(cut, packet)
            if cut.file:
                cut.file.write(packet)
        except WRITING_ERRORS as error:
            file = cut.file
            cut.file = None
            cut.failed_at = packet.pts
            with suppress(*WRITING_ERRORS):
                if file:
                    file.close()
            self._destination.fail(cut, _reason(error))

    def _close(self, cut: Cut) -> None:
        file = cut.file
        cut.file = None
        try:
            if file:
                file.close()
                self._destination.complete(cut, file)
        except WRITING_ERRORS as error:
            self._destination.fail(cut, _reason(error))


def _latest(group: list[Packet]) -> float:
    return max(packet.pts for packet in group)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
