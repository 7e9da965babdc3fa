"""The clippers of one source: one for each of its senders."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ircur.adapters.clips.store import ClipStore
from ircur.adapters.sources.source import Source
from ircur.daemon import link
from ircur.daemon.worker.clips.clipper import Clipper, Happenings
from ircur.daemon.worker.reader import Numbered

CLOSING_SECONDS = 1.0  # A camera's clips get so long to finish. A recording's are always finished.


class Clippers:
    def __init__(
        self, store: ClipStore | None, source: Source, hub: link.WorkerEnd, count: Callable[[str, str], None]
    ) -> None:
        """Without a store it does nothing. `count` gets a camera's name and a counter's."""
        self._store = store
        self._live = source.live
        self._hub = hub
        self._count = count
        self._clippers: dict[str, Clipper] = {}
        self._lock = threading.Lock()  # The reader and the loop both ask.
        source.description.keeps_packets = store is not None

    def take(self, numbered: Numbered) -> None:
        if clipper := self._of(numbered.camera):
            clipper.take(numbered.frame)

    def note(self, camera: str, happenings: Happenings | None) -> None:
        if clipper := self._of(camera):
            clipper.note(happenings)

    def forget(self, camera: str) -> None:
        with self._lock:
            if clipper := self._clippers.pop(camera, None):
                clipper.close(0)

    def close(self) -> None:
        with self._lock:
            clippers = self._clippers
            self._clippers = {}
            self._store = None
        deadline = time.monotonic() + CLOSING_SECONDS
        for clipper in clippers.values():
            clipper.close(max(0, deadline - time.monotonic()) if self._live else None)

    def _of(self, camera: str) -> Clipper | None:
        if self._store is None:
            return None
        with self._lock:
            if self._store and camera not in self._clippers:
                count = partial(self._count, camera)
                self._clippers[camera] = Clipper(camera, self._store, self._live, self._send, count)
            return self._clippers.get(camera)

    def _send(self, report: link.Report) -> None:
        with suppress(OSError):  # The hub may have gone.
            self._hub.send(report)
