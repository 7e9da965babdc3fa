"""The files that keep the lines' counts. They have their own thread, so that no disk holds up the hub."""

import logging
import threading
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ircur.adapters.errors import Complaints
from ircur.adapters.sinks.claiming import file_name
from ircur.daemon.hub.counts import LineCounts, Tally
from ircur.daemon.hub.state_file import StateFile
from ircur.stream.events.lines import DIRECTIONS

log = logging.getLogger(__name__)
FORMAT = "ircur-counts"
VERSION = 1
SAVING_SECONDS = 0.25  # As often as the history is written, so that both agree after a kill.
CLOSING_SECONDS = 1.0


class SavedCounts:
    """Counts that cannot be written are tried again, until newer ones take their place."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._unsaved: dict[str, tuple[StateFile, dict[str, Any]]] = {}  # By camera.
        self._closing = threading.Event()
        self._complaints = Complaints(log)
        self._thread = threading.Thread(target=self._run, name="counts", daemon=True)
        if folder:
            self._thread.start()

    def of(self, camera: str) -> LineCounts:
        """They go on from what was saved, and save each change."""
        if self._folder is None:
            return LineCounts()
        file = StateFile(self._folder / f"{file_name(camera)}.counts.json", FORMAT, VERSION)

        def save(tallies: dict[str, Tally]) -> None:
            contents = {"lines": {name: asdict(tally) for name, tally in tallies.items()}}
            with self._lock:
                self._unsaved[camera] = file, contents

        # A sender that has just come back may be ahead of its file.
        waiting = self._unsaved.get(camera)
        saved = file.load(_restore, camera)
        return LineCounts(_restore(waiting[1]) if waiting else saved, save)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(CLOSING_SECONDS)
        if self._unsaved:
            log.warning("the latest line counts of %d cameras could not be saved", len(self._unsaved))

    def _run(self) -> None:
        while not self._closing.wait(SAVING_SECONDS):
            self._write()
        self._write()

    def _write(self) -> None:
        with self._lock:
            batch = list(self._unsaved.items())
        for camera, entry in batch:
            file, contents = entry
            try:
                file.write(contents)
            except OSError as error:
                self._complaints.make("cannot save %s (%s); it is tried again", file.path, error.strerror)
                continue
            with self._lock:
                if self._unsaved[camera] is entry:
                    del self._unsaved[camera]


def _restore(saved: dict[str, Any]) -> dict[str, Tally]:
    return {
        name: Tally(
            points=tuple((float(x), float(y)) for x, y in line["points"]),
            since=float(line["since"]),
            ways={way: max(int(line["ways"][way]), 0) for way in DIRECTIONS},
        )
        for name, line in saved["lines"].items()
    }
