"""The thread that writes one camera's clips, so that no disk holds up a mask."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ircur.adapters.clips.clip_file import ClipFile, suffix_for
from ircur.adapters.clips.cutter import Cut, Cutter
from ircur.adapters.clips.encoding import Encoder
from ircur.adapters.clips.retention import Retention
from ircur.adapters.clips.store import ClipStore, delete_clip
from ircur.adapters.errors import Complaints
from ircur.adapters.media.containers import has_a_picture
from ircur.adapters.media.packets import Packet
from ircur.adapters.sources.source import Frame, luma_of
from ircur.adapters.sources.timeline import MOST_BURST
from ircur.core.atomic_files import PRIVATE_FILE
from ircur.daemon import link
from ircur.daemon.worker.clips.clip_index import ClipIndex
from ircur.stream.events.types import Clip, EventMessage

log = logging.getLogger(__name__)
PART_SECONDS = 120.0  # A long event is cut into parts of this length, ...
LEAST_PARTS = 8  # ... or into smaller ones, so that the store has room for so many.
MOST_WAITING_BYTES = 64 << 20  # So much may wait for the clipper's thread.
ITEM_BYTES = 4096  # Each item counts for so much, beside its picture.
MOST_EVENTS = 1000  # One part's record lists at most so many.
DISK_SECONDS = 1.0  # Between two looks at the disk's free space.


@dataclass(frozen=True)
class Footage:
    packets: tuple[Packet, ...]
    frame: Frame | None  # A source that has no packets gives this.
    after_a_gap: bool


@dataclass(frozen=True)
class Happenings:
    """What the masks have shown, up to a frame."""

    seconds: float
    moving_since: float | None
    is_motion: bool  # Whether it has lasted long enough to be an event.
    events: list[EventMessage]
    better_picture: bytes | None  # It shows the motion that was going on before these events.


class Clipper:
    def __init__(
        self,
        camera: str,
        store: ClipStore,
        live: bool,
        send: Callable[[link.Report], None],
        count: Callable[[str], None],
    ) -> None:
        """`count` gets the name of a counter."""
        self._camera = camera
        self._store = store
        self._live = live
        self._send = send
        self._count = count
        self._index = ClipIndex(send)
        self._cutter = Cutter(self, PART_SECONDS, store.room() / LEAST_PARTS)
        self._encoder = Encoder()
        self._retention = Retention(store, lambda: count("clips_deleted"))
        self._paths = dict[Cut, Path]()
        self._changed = threading.Condition()
        self._waiting: deque[tuple[Footage | Happenings | None, int]] = deque()
        self._waiting_bytes = 0
        self._has_lost = False
        self._closing = False
        self._cut: Cut | None = None
        self._disk_seen_at = time.monotonic()
        self._epoch = 0.0  # A camera's timeline begins at this Unix time.
        self._moved_at = 0.0
        self._complaints = Complaints(log, camera)
        self._thread = threading.Thread(target=self._run, name="clips", daemon=True)
        self._thread.start()

    def take(self, frame: Frame) -> None:
        """Every frame, also one that gets no mask."""
        if self._live:
            self._epoch = frame.received_at - frame.seconds
        if frame.packets is None:
            footage = Footage((), frame, self._has_lost)
            size = 3 * luma_of(frame.image).size
        else:
            packets = tuple(self._on_the_timeline(each, frame.seconds) for each in frame.packets)
            footage = Footage(packets, None, self._has_lost)
            size = sum(each.size for each in packets)
        had_lost = self._has_lost
        self._has_lost = not self._put(footage, size, MOST_WAITING_BYTES)
        if self._has_lost and not had_lost:
            self._complain("the disk or the encoder cannot keep up")

    def note(self, happenings: Happenings | None) -> None:
        """None says that the camera is down."""
        pictures = (
            [happenings.better_picture, *(each.get("snapshot") for each in happenings.events)]
            if happenings
            else []
        )
        self._put(happenings, sum(map(len, filter(None, pictures))), 2 * MOST_WAITING_BYTES)

    def close(self, seconds: float | None) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(seconds)

    def open(self, cut: Cut, first: Packet) -> ClipFile:
        self._retention.make_room()
        start = self._told(first.pts)
        path = self._store.new_path(
            self._camera, suffix_for(first.coding), start if self._live else time.time()
        )
        self._paths[cut] = path
        record = {"camera": self._camera, "start": start, "end": None, "events": cut.events}
        self._store.describe(path, record, cut.picture)
        path.touch(PRIVATE_FILE, exist_ok=False)
        self._index.add_clip(file := ClipFile(path, first))
        return file

    def complete(self, cut: Cut, file: ClipFile) -> None:
        times = {"start": self._told(file.start), "end": self._told(file.end)}
        record = {"camera": self._camera, **times, "events": cut.events}
        if cut.events_left_out:
            record["events_left_out"] = cut.events_left_out
        self._store.describe(file.path, record, None)
        cut.events = []
        cut.events_left_out = 0
        del self._paths[cut]
        self._retention.make_room(file.path)
        self._index.match()
        event = Clip(file=str(file.path.absolute()), **times, context=link.stamp(time.time())).message()
        self._send(link.Announcement(self._camera, event))
        self._send(link.Filmed(file.path.name, {event["id"]: 0.0}))

    def fail(self, cut: Cut, reason: str) -> None:
        """What was written stays, unless it is too little to play."""
        self._complain(reason)
        if path := self._paths.pop(cut, None):
            with suppress(OSError):
                if not path.exists() or not has_a_picture(path):
                    delete_clip(path)
                self._retention.make_room(path if path.exists() else None)

    def _put(self, item: Footage | Happenings | None, size: int, room: int) -> bool:
        """A recording waits for room, and a camera does not."""
        with self._changed:
            if not self._live:
                self._changed.wait_for(lambda: self._waiting_bytes < room or not self._thread.is_alive())
            if self._waiting_bytes >= room:
                return False
            self._waiting.append((item, size + ITEM_BYTES))
            self._waiting_bytes += size + ITEM_BYTES
            self._changed.notify_all()
            return True

    def _run(self) -> None:
        with suppress(OSError):  # The first clip tries again.
            self._store.claim(self._camera)
        while True:
            self._watch_the_disk()
            with self._changed:
                if not self._changed.wait_for(lambda: self._waiting or self._closing, DISK_SECONDS):
                    continue
                if not self._waiting:
                    break
                item, size = self._waiting.popleft()
                self._waiting_bytes -= size
                self._changed.notify_all()
            try:
                self._handle(item)
                self._index.match()
            except Exception as error:  # The next clip may be luckier.
                self._complain(f"an unexpected {type(error).__name__}")
        self._cutter.interrupt()

    def _watch_the_disk(self) -> None:
        """A long clip, the history or another program may fill it between two clips."""
        if time.monotonic() - self._disk_seen_at < DISK_SECONDS:
            return
        self._disk_seen_at = time.monotonic()
        if self._retention.is_disk_short():
            try:
                self._retention.make_room()
            except OSError as error:
                self._complaints.make("cannot make room in %s: %s", self._store.folder, error.strerror)

    def _handle(self, item: Footage | Happenings | None) -> None:
        if isinstance(item, Happenings):
            self._follow(item)
        elif item is None:
            self._follow(Happenings(self._moved_at, None, False, [], None))
            self._cutter.interrupt()
        else:
            if item.after_a_gap and item.frame is None:
                self._cutter.interrupt()
            frame = item.frame
            for packet in self._encoder.encode(frame.image, frame.seconds) if frame else item.packets:
                self._cutter.add(packet)

    def _follow(self, now: Happenings) -> None:
        self._index.add_events(now.events)
        events = [link.published(event) | {"time": self._told(event["seconds"])} for event in now.events]
        ends = [place for place, event in enumerate(events) if event["type"] == "motion_end"]
        if cut := self._cut:
            # After a pause, the next motion begins at once.
            own = ends[0] + 1 if ends and now.is_motion else len(events)
            cut.events += events[:own]
            cut.events_left_out += len(cut.events[MOST_EVENTS:])
            del cut.events[MOST_EVENTS:]
            if ends or not now.is_motion:
                cut.end = cut.start + events[ends[0]]["duration"] if ends else now.seconds
                self._cut = None
                events = events[own:]
            if now.better_picture:
                self._replace_picture(cut, now.better_picture)
        since = now.seconds if now.moving_since is None else now.moving_since
        if self._cut is None and now.is_motion:
            starts = (each.get("snapshot") for each in now.events if each["type"] == "motion_start")
            self._cut = Cut(since, events=events, picture=next(starts, None))
            self._cutter.begin(self._cut)
        self._cutter.earliest_start = now.seconds if now.is_motion else since
        self._moved_at = now.seconds if now.is_motion else self._moved_at

    def _replace_picture(self, cut: Cut, picture: bytes) -> None:
        cut.picture = picture
        if path := self._paths.get(cut):
            with suppress(OSError):  # The earlier picture then stays.
                self._store.illustrate(path, picture)

    def _on_the_timeline(self, packet: Packet, seconds: float) -> Packet:
        """A camera's clock may have jumped between a packet and the frame that it comes with."""
        if self._live and max(abs(packet.pts), abs(packet.dts)) > MOST_BURST:
            return replace(packet, pts=seconds, dts=seconds)
        return packet.later(seconds)

    def _told(self, seconds: float) -> float:
        """Unix time for a camera, and seconds from the first frame for a recording."""
        return round(max(self._epoch + seconds, 0), 3)

    def _complain(self, reason: str) -> None:
        self._count("clip_failures")
        self._complaints.make("a clip in %s is lost or cut short: %s", self._store.folder, reason)
