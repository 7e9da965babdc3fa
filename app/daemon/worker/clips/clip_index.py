"""Which clip shows each event, and where in it."""

from collections import deque
from collections.abc import Callable

from ircur.adapters.clips.clip_file import ClipFile
from ircur.daemon import link
from ircur.stream.events.types import EventMessage

RECENT_CLIPS = 3  # An event is looked for in so many of the latest clips.
MOST_UNMATCHED = 256  # So many events may wait for their clip.
PATIENCE_SECONDS = 30.0  # An event may come so long before the clip that will show it.
SLACK_SECONDS = 0.5  # It may lie so far beyond a clip's last packet, as the end of a motion does.


class ClipIndex:
    def __init__(self, send: Callable[[link.Report], None]) -> None:
        self._send = send
        self._clips: deque[ClipFile] = deque(maxlen=RECENT_CLIPS)  # The newest comes first.
        # Each is an event's id and its seconds.
        self._unmatched: deque[tuple[str, float]] = deque(maxlen=MOST_UNMATCHED)

    def add_clip(self, clip: ClipFile) -> None:
        self._clips.appendleft(clip)

    def add_events(self, events: list[EventMessage]) -> None:
        self._unmatched.extend((event["id"], event["seconds"]) for event in events)

    def match(self) -> None:
        """Tell the hub of those that a clip has reached."""
        for clip in self._clips if self._unmatched else ():
            offsets = {
                identity: round(seconds - clip.start, 3)
                for identity, seconds in self._unmatched
                if clip.start <= seconds <= clip.end + SLACK_SECONDS
            }
            if offsets:
                self._send(link.Filmed(clip.path.name, offsets))
                left = [each for each in self._unmatched if each[0] not in offsets]
                self._unmatched = deque(left, MOST_UNMATCHED)
        while (
            self._unmatched and self._clips and self._unmatched[0][1] < self._clips[0].end - PATIENCE_SECONDS
        ):
            self._unmatched.popleft()
