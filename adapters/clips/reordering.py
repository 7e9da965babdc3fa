"""Display times for B-frames that came without any, as in AVI and raw H.264. Only a decoder knows them."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import av

from ircur.adapters.media import parameter_sets
from ircur.adapters.media.packets import Packet

DEPTH = 4  # A frame may be shown so many places before its own in the file. Encoders use 2 at most.
MOST_WAITING = 32  # A packet that has given no frame after so many others never will.


class Reordering:
    def __init__(self, first: Packet) -> None:
        self._decoder = cast(Any, av.CodecContext.create(first.coding.name, "r"))
        self._decoder.width, self._decoder.height = first.coding.size
        header = parameter_sets.joined(first.parameter_sets) or first.coding.template.codec_context.extradata
        self._decoder.extradata = header
        self._decoder.thread_count = 1
        self._decoder.options = {"skip_loop_filter": "all"}
        # Each is kept under its number, with its time of decoding.
        self._waiting: dict[int, tuple[Packet, float]] = {}
        self._shown: dict[int, float] = {}
        self._free: deque[float] = deque()  # No frame has taken these times yet.
        self._earlier = deque(first.pts - 0.001 * steps for steps in range(DEPTH, 0, -1))
        self._count = 0

    def add(self, packet: Packet) -> list[Packet]:
        """The packets whose times are now known, in the order in which they came."""
        self._earlier.append(packet.pts)
        self._free.append(packet.pts)
        self._waiting[self._count] = packet, self._earlier.popleft()
        coded = av.Packet(parameter_sets.joined(packet.parts) if packet.parameter_sets else packet.parts[0])
        coded.pts = self._count
        self._count = self._count + 1
        return self._decode(coded, MOST_WAITING)

    def finish(self) -> list[Packet]:
        return self._decode(None, 0)

    def _decode(self, coded: Any, most_waiting: int) -> list[Packet]:
        with suppress(av.FFmpegError):
            for frame in self._decoder.decode(coded):
                if frame.pts in self._waiting and frame.pts not in self._shown and self._free:
                    self._shown[frame.pts] = self._free.popleft()
        known = []
        for number in list(self._waiting):
            if number not in self._shown and len(self._waiting) <= most_waiting:
                break
            packet, decoded = self._waiting.pop(number)
            if number in self._shown:
                known.append(replace(packet, pts=self._shown.pop(number), dts=decoded))
            elif self._free:
                self._free.popleft()
        return known
