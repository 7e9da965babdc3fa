"""Reading a recording without decoding what nobody wants."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ircur.adapters.media.packets import times_of
from ircur.adapters.sources.decoding import Packets

MOST_HELD_BYTES = 64 << 20
BRIEF_SECONDS = 0.06  # A frame that lasts longer may be the only one to show something, and is not left out.


def skimmed(packets: Packets, decoder: Any, wanted: Callable[[], float], by_frame: bool) -> Iterator[Any]:
    """`wanted` tells the next time that is needed. Unless `by_frame`, only whole groups are left out."""
    held: list[Any] = []  # These are the packets since a key frame, all of which lie before what is wanted.
    size = 0
    for packet in packets:
        pts = times_of(packet)[0]
        due = wanted()
        is_early = pts is not None and pts < due - 1
        if is_early and packet.is_keyframe:
            held = [packet]
            size = packet.size
        elif is_early and held and size < MOST_HELD_BYTES:
            held.append(packet)
            size += packet.size
        else:
            is_needless = _is_brief(packet) or (pts is not None and pts < due)
            # No other frame is predicted from these, so leaving them out harms none.
            decoder.skip_frame = "NONREF" if by_frame and due > -math.inf and is_needless else "DEFAULT"
            yield from held
            held = []
            yield packet


def _is_brief(packet: Any) -> bool:
    return bool(packet.duration and packet.duration * packet.time_base < BRIEF_SECONDS)
