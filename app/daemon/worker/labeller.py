"""The threads that show one source's crops to the detector, so that no server holds up a mask."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from ircur.adapters.errors import Complaints
from ircur.adapters.labelling.crops import Crop, identify
from ircur.adapters.labelling.deepstack import TIMEOUT_SECONDS, DetectorError, Prediction
from ircur.adapters.labelling.options import DetectorOptions
from ircur.daemon import link
from ircur.daemon.worker.reader import Reader

log = logging.getLogger(__name__)
THREADS, QUEUE = 2, 32


class Question(NamedTuple):
    camera: str
    crop: Crop
    wanted: tuple[str, ...]
    answer: Callable[[Prediction | None, bool], None]  # called once, on any thread; true if it has failed


class Labeller:
    def __init__(self, options: DetectorOptions, source: str, hub: link.WorkerEnd, reader: Reader) -> None:
        self._options, self._hub, self._reader = options, hub, reader
        self._questions: queue.Queue[tuple[Question, float]] = queue.Queue(QUEUE)
        self._complaints = Complaints(log, source)
        for _ in range(THREADS):
            threading.Thread(target=self._run, name="labels", daemon=True).start()

    def ask(self, question: Question) -> None:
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

    def _post(self, question: Question) -> None:
        started, found, problem = time.monotonic(), None, ""
        try:
            found = identify(self._options, question.crop, question.wanted)
        except DetectorError as error:
            problem = str(error)
        except Exception as error:  # only its kind is told: a library's text may hold the URL
            problem = f"cannot be asked, for an unexpected {type(error).__name__}"
        question.answer(found, bool(problem))
        if problem:
            self._complaints.make("events go out without a label, since the detector %s", problem)
        with suppress(OSError):  # the hub has gone
            self._hub.send(link.Asked(question.camera, time.monotonic() - started, bool(problem)))

    def _drop(self, question: Question) -> None:
        question.answer(None, True)
        self._reader.count(question.camera, "detector_dropped")
        self._complaints.make("events go out without a label, since the detector cannot keep up")
