"""Which frames cannot be trusted."""

from collections import deque
from typing import Any

import av

# After so many frames a stream is trusted again, since some heal without key frames, and some never do.
LONGEST_DAMAGE = 300
REORDERED = 16  # So many packets after an incomplete one may be shown before it, or in its place.


class Damage:
    """It spreads to the frames predicted from a damaged one, until a clean key frame."""

    def __init__(self, is_told_early: bool = False) -> None:
        """FFmpeg marks the packet before the incomplete one of a transport stream: `is_told_early`."""
        self._is_told_early = is_told_early
        self._is_next_incomplete = False
        # The suspect packets are known by their times.
        self._suspects: deque[int | None] = deque(maxlen=2 * REORDERED)
        self._spreading = False
        self._since_clean = 0
        self._following = 0

    def note_packet(self, packet: Any) -> None:
        is_incomplete = packet.is_corrupt or self._is_next_incomplete
        self._is_next_incomplete = packet.is_corrupt and self._is_told_early
        self._following = REORDERED if is_incomplete else 0 if packet.is_keyframe else self._following - 1
        if self._following > 0 and packet.size:
            self._suspects.append(packet.pts)

    def note_failure(self) -> None:
        self._spreading = True

    def reaches(self, frame: av.VideoFrame) -> bool:
        if is_suspect := frame.pts in self._suspects:
            self._suspects.remove(frame.pts)
        inherited = self._spreading and not frame.key_frame and self._since_clean < LONGEST_DAMAGE
        self._spreading = frame.is_corrupt or is_suspect or inherited
        self._since_clean = self._since_clean + 1 if self._spreading else 0
        return self._spreading
