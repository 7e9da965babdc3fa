"""Every type of event. A class here is all that metrics, webhooks and the history need to know of a new one.

The fields are those that `docs/messages.md` lists. Times and durations are in seconds, and a box is
[x, y, w, h] in the frame's pixels.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from ircur.stream.objects.changes import ObjectChange

Box = list[int]
EventMessage = dict[str, Any]  # This is an event as it leaves the pipeline, ready to become JSON.
_TYPES: list[str] = []
_UNPUBLISHED = "context", "happened_at", "change"


@dataclass(kw_only=True)
class Event:
    type: ClassVar[str]
    is_pictured: ClassVar[bool] = False  # Whether the daemon takes a snapshot for it.

    # This is what the daemon or the scan has added when it happened, such as its time.
    context: EventMessage = field(default_factory=dict, compare=False, repr=False)
    # Some are told late. This is the time at which it happened then, on the clock of the timestamps.
    happened_at: float | None = field(default=None, compare=False, repr=False)

    def __init_subclass__(cls) -> None:
        if "type" in vars(cls):
            _TYPES.append(cls.type)

    def message(self) -> EventMessage:
        fields = {name: value for name, value in vars(self).items() if name not in _UNPUBLISHED}
        return {"type": self.type} | fields | self.context


@dataclass(kw_only=True)
class MotionStart(Event):
    type = "motion_start"
    is_pictured = True
    boxes: list[Box]


@dataclass(kw_only=True)
class MotionEnd(Event):
    type = "motion_end"
    duration: float
    reason: str


@dataclass(kw_only=True)
class SceneChange(Event):
    type = "scene_change"


@dataclass(kw_only=True)
class CameraDown(Event):
    type = "camera_down"
    reason: str


@dataclass(kw_only=True)
class CameraUp(Event):
    type = "camera_up"


@dataclass(kw_only=True)
class StreamEnd(Event):
    type = "stream_end"
    last: bool


@dataclass(kw_only=True)
class Clip(Event):
    type = "clip"
    file: str
    start: float
    end: float


@dataclass(kw_only=True)
class ObjectEvent(Event):
    """The pipeline fills in its `label`, and lets it pass only if that is wanted."""

    object: int
    box: Box
    label: str | None = None


@dataclass(kw_only=True)
class ZoneEnter(ObjectEvent):
    type = "zone_enter"
    is_pictured = True
    zone: str


@dataclass(kw_only=True)
class ZoneExit(ObjectEvent):
    type = "zone_exit"
    zone: str
    duration: float
    reason: str


@dataclass(kw_only=True)
class LineCross(ObjectEvent):
    type = "line_cross"
    is_pictured = True
    line: str
    direction: str


@dataclass(kw_only=True)
class ObjectStopped(ObjectEvent):
    type = "object_stopped"
    is_pictured = True


@dataclass(kw_only=True)
class ObjectLabel(ObjectEvent):
    type = "object_label"
    is_pictured = True
    confidence: float


@dataclass(kw_only=True)
class ThingEvent(Event):
    """It is about something that does not move by itself, so `labels` does not filter it.

    Its picture is that of its `change`, and the context has its time from there, on the context's own clock.
    """

    time_field: ClassVar[str]
    is_pictured = True
    object: int | None
    label: str | None = None
    box: Box
    zones: list[str]
    by: int | None
    change: ObjectChange = field(compare=False, repr=False)


@dataclass(kw_only=True)
class ObjectAbandoned(ThingEvent):
    type = "object_abandoned"
    time_field = "since"


@dataclass(kw_only=True)
class ObjectRemoved(ThingEvent):
    type = "object_removed"
    time_field = "last_seen"


@dataclass(kw_only=True)
class TamperStart(Event):
    type = "tamper_start"
    is_pictured = True
    kind: str


@dataclass(kw_only=True)
class TamperEnd(Event):
    type = "tamper_end"
    kind: str
    duration: float
    reason: str


# These are the names of all the classes above. The daemon's `status` is no event of a camera, and has none.
EVENT_TYPES = tuple(_TYPES)
