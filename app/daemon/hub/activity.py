"""What a camera's events add up to: whether there is motion, who is in each zone, and each line's counts."""

import itertools
import time
from collections import Counter, OrderedDict, deque

from ircur.stream.events.detector import PICTURED_EVENTS
from ircur.stream.events.lines import DIRECTIONS
from ircur.stream.events.motion import Event
from ircur.stream.events.options import EventOptions

RECENT_EVENTS, RECENT_SNAPSHOTS = 50, 20
_NUMBERS = itertools.count(time.time_ns() // 10**6)  # a page that outlasts a restart must not meet one twice


class Activity:
    def __init__(self, options: EventOptions) -> None:
        self.options, self.motion = options, False
        self.tampering: str | None = None
        self._occupants: Counter[str] = Counter()
        self._crossings: Counter[tuple[str, str]] = Counter()
        self._events: deque[Event] = deque(maxlen=RECENT_EVENTS)
        self.snapshots: OrderedDict[int, bytes] = OrderedDict()

    def configure(self, options: EventOptions) -> None:
        self.options = options
        self._crossings = Counter(
            {key: count for key, count in self._crossings.items() if key[0] in options.lines}
        )

    def keep_snapshot(self, jpeg: bytes) -> None:
        self.snapshots[next(_NUMBERS)] = jpeg
        if len(self.snapshots) > RECENT_SNAPSHOTS:
            self.snapshots.popitem(last=False)

    def note(self, event: Event) -> None:
        kind = event["type"]
        self.motion = kind == "motion_start" or (self.motion and kind != "motion_end")
        if kind in ("zone_enter", "zone_exit"):
            self._occupants += Counter({event["zone"]: 1 if kind == "zone_enter" else -1})
        elif kind in ("tamper_start", "tamper_end"):
            self.tampering = event["kind"] if kind == "tamper_start" else None
        elif kind == "line_cross":
            self._crossings[event["line"], event["direction"]] += 1
        snapshot = next(reversed(self.snapshots), None) if kind in PICTURED_EVENTS else None
        self._events.append(event | {"time": time.time()} | ({"snapshot": snapshot} if snapshot else {}))

    def zones(self) -> dict[str, int]:
        return {name: self._occupants[name] for name in self.options.zones}

    def lines(self) -> dict[str, dict[str, int]]:
        return {name: {way: self._crossings[name, way] for way in DIRECTIONS} for name in self.options.lines}

    def recent_events(self) -> list[Event]:
        return [
            {key: value for key, value in event.items() if key != "snapshot" or value in self.snapshots}
            for event in self._events
        ]
