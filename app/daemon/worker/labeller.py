"""The threads that show one source's crops to the detector, so that no server holds up a mask."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from ircur.adapters.errors import Complaints
from ircur.adapters.labelling.crops import Crop, crop_around, identify
from ircur.adapters.labelling.deepstack import TIMEOUT_SECONDS, DetectorError
from ircur.adapters.labelling.options import DetectorOptions
from ircur.daemon import link
from ircur.daemon.worker.reader import Reader
from ircur.stream.events.labeller import FAILED, Answer, Image
from ircur.stream.events.types import Box

log = logging.getLogger(__name__)
THREADS = 2  # So many requests may be under way at once.
QUEUE = 32  # So many crops may wait for a thread.


class _Question(NamedTuple):
    camera: str
    crop: Crop
    wanted: tuple[str, ...]
    tell: Callable[[Answer], None]


class LabellingThreads:
    def __init__(self, options: DetectorOptions, source: str, hub: link.WorkerEnd, reader: Reader) -> None:
        self._options = options
        self._hub = hub
        self._reader = reader
        self._questions: queue.Queue[tuple[_Question, float]] = queue.Queue(QUEUE)
        self._complaints = Complaints(log, source)
        for _ in range(THREADS):
            threading.Thread(target=self._run, name="labels", daemon=True).start()

    def ask(
        self, camera: str, image: Image, box: Box, wanted: tuple[str, ...], tell: Callable[[Answer], None]
    ) -> None:
        """With its camera given, this is the pipeline's `Labeller`."""
        question = _Question(camera, crop_around(image, box), wanted, tell)
        try:
            self._questions.put_nowait((question, time.monotonic()))
        except queue.Full:
            self._drop(question)

    def _run(self) -> None:
        while True:
            question, asked_at = self._questions.get()
            if time.monotonic() - asked_at > TIMEOUT_SECONDS:
                self._drop(question)
            else:
                self._post(question)
            self._reader.wake()

    def _post(self, question: _Question) -> None:
        started = time.monotonic()
        found = None
        problem = ""
        try:
            found = identify(self._options, question.crop, question.wanted)
        except DetectorError as error:
            problem = str(error)
        except Exception as error:  # Only its kind is told, since a library's text may hold the URL.
            problem = f"cannot be asked, for an unexpected {type(error).__name__}"
        question.tell(Answer(found.label, found.confidence) if found else Answer(has_failed=bool(problem)))
        if problem:
            self._complaints.make("events go out without a label, since the detector %s", problem)
        with suppress(OSError):  # The hub may have gone.
            self._hub.send(link.Asked(question.camera, time.monotonic() - started, bool(problem)))

    def _drop(self, question: _Question) -> None:
        question.tell(FAILED)
        self._reader.count(question.camera, "detector_dropped")
        self._complaints.make("events go out without a label, since the detector cannot keep up")
