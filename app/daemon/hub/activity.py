"""What a camera's events add up to: whether there is motion, who is in each zone, and each line's counts."""

import itertools
import time
from collections import Counter, OrderedDict, deque

from ircur.daemon.hub.counts import LineCounts
from ircur.stream.events.motion import Event
from ircur.stream.events.options import EventOptions, renamed

RECENT_EVENTS, RECENT_SNAPSHOTS = 50, 20
MOST_UNLABELLED = 256  # The latest events about objects that may yet get a label.
_NUMBERS = itertools.count(
    time.time_ns() // 10**6
)  # a client that outlasts a restart must not meet one twice


class Activity:
    def __init__(self, options: EventOptions, lines: LineCounts) -> None:
        self.options = options
        self.lines = lines
        self.motion: Event | None = None  # its start
        self.tampering: str | None = None
        self._occupants: set[tuple[str, int]] = set()  # a zone and an object
        self._new_names: dict[str, dict[str, str]] = {"zone": {}, "line": {}}
        self._events: deque[Event] = deque(maxlen=RECENT_EVENTS)
        self._unlabelled: deque[Event] = deque(maxlen=MOST_UNLABELLED)
        self.snapshots: OrderedDict[int, bytes] = OrderedDict()

    def configure(self, options: EventOptions) -> None:
        before, self.options = self.options, options
        zones = renamed(before.zones, options.zones)
        self._occupants = {(zones.get(zone, zone), identity) for zone, identity in self._occupants}
        self.lines.configure(options.lines)
        for key, names, places in (
            ("zone", zones, options.zones),
            ("line", renamed(before.lines, options.lines), options.lines),
        ):
            earlier = {old: names.get(new, new) for old, new in self._new_names[key].items()}
            latest = list((earlier | names).items())[-2 * len(places) :]
            self._new_names[key] = {old: new for old, new in latest if old not in places and new in places}

    def with_present_names(self, event: Event) -> Event:
        """It may have been on its way when its zone or line was renamed."""
        return event | {
            key: names[event[key]] for key, names in self._new_names.items() if event.get(key) in names
        }

    def note(self, event: Event, snapshot: bytes | None) -> None:
        kind, event = event["type"], event | ({"snapshot": self._keep(snapshot)} if snapshot else {})
        if kind in ("motion_start", "motion_end"):
            self.motion = event if kind == "motion_start" else None
        elif kind == "zone_enter":
            self._occupants.add((event["zone"], event["object"]))
        elif kind == "zone_exit":
            self._occupants.discard((event["zone"], event["object"]))
        elif kind in ("tamper_start", "tamper_end"):
            self.tampering = event["kind"] if kind == "tamper_start" else None
        elif kind == "line_cross":
            self.lines.add(event["line"], event["direction"])
        self._events.append(event)
        if "object" in event and event.get("label") is None:
            self._unlabelled.append(event)

    def fill_in(self, identity: int, label: str) -> list[str]:
        """Label an object's events from before it was recognised. Returns their ids."""
        earlier = [each for each in self._unlabelled if each["object"] == identity and not each.get("label")]
        for event in earlier:
            event["label"] = label
        return [event["id"] for event in earlier]

    def forget_objects(self) -> None:
        """A new worker may give their ids to others."""
        self._unlabelled.clear()

    def replace_motion_snapshot(self, jpeg: bytes) -> None:
        if self.motion:
            self.motion["snapshot"] = self._keep(jpeg)

    def zones(self) -> dict[str, int]:
        inside = Counter(zone for zone, _ in self._occupants)
        return {name: inside[name] for name in self.options.zones}

    def recent_events(self) -> list[Event]:
        return [
            {key: value for key, value in event.items() if key != "snapshot" or value in self.snapshots}
            for event in self._events
        ]

    def _keep(self, jpeg: bytes) -> int:
        if jpeg != next(reversed(self.snapshots.values()), None):
            self.snapshots[next(_NUMBERS)] = jpeg
        if len(self.snapshots) > RECENT_SNAPSHOTS:
            self.snapshots.popitem(last=False)
        return next(reversed(self.snapshots))
