"""What a camera's events add up to: whether there is motion, who is in each zone, and each line's counts."""

from collections import Counter, deque
from pathlib import Path

from ircur.daemon.hub.counts import LineCounts
from ircur.stream.events.options import EventOptions, renamed
from ircur.stream.events.types import EventMessage

MOST_UNLABELLED = 256  # The latest events about objects that may yet get a label.


class Activity:
    def __init__(self, options: EventOptions, lines: LineCounts) -> None:
        self.options = options
        self.lines = lines
        self.motion: EventMessage | None = None  # This is the start of the motion that is going on.
        self.tampering: str | None = None
        self.abandoned: int | None = None  # So many things lie abandoned. The first mask tells.
        self.latest_clip: str | None = None
        self._occupants: set[tuple[str, int]] = set()  # Each is a zone and an object.
        self._new_names: dict[str, dict[str, str]] = {"zone": {}, "line": {}}
        self._unlabelled: deque[EventMessage] = deque(maxlen=MOST_UNLABELLED)

    def configure(self, options: EventOptions) -> None:
        before = self.options
        self.options = options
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

    def with_present_names(self, event: EventMessage) -> EventMessage:
        """It may have been on its way when its zone or line was renamed."""
        return event | {
            key: names[event[key]] for key, names in self._new_names.items() if event.get(key) in names
        }

    def note(self, event: EventMessage) -> None:
        kind = event["type"]
        if kind in ("motion_start", "motion_end"):
            self.motion = event if kind == "motion_start" else None
        elif kind == "zone_enter":
            self._occupants.add((event["zone"], event["object"]))
        elif kind == "zone_exit":
            self._occupants.discard((event["zone"], event["object"]))
        elif kind in ("tamper_start", "tamper_end"):
            self.tampering = event["kind"] if kind == "tamper_start" else None
        elif kind == "clip":
            self.latest_clip = Path(event["file"]).name
        elif kind == "line_cross":
            self.lines.add(event["line"], event["direction"])
        if event.get("object") is not None and event.get("label") is None:
            self._unlabelled.append(dict(event))

    def fill_in(self, identity: int, label: str) -> list[str]:
        """Label an object's events from before it was recognised. Returns their ids."""
        earlier = [each for each in self._unlabelled if each["object"] == identity and not each.get("label")]
        for event in earlier:
            event["label"] = label
        return [event["id"] for event in earlier]

    def forget_objects(self) -> None:
        """A new worker may give their ids to others."""
        self._unlabelled.clear()

    def zones(self) -> dict[str, int]:
        inside = Counter(zone for zone, _ in self._occupants)
        return {name: inside[name] for name in self.options.zones}
