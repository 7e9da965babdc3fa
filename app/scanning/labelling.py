"""Asking the detector during a scan. A recording can wait, so each crop is answered before the next frame."""

import math
import time
from collections.abc import Callable

from ircur.adapters.labelling.crops import crop_around, identify
from ircur.adapters.labelling.deepstack import DetectorError
from ircur.adapters.labelling.options import DetectorOptions
from ircur.scanning.findings import Findings
from ircur.scanning.recordings import ScanOptions
from ircur.stream.events.labeller import FAILED, Answer, Image, Labeller
from ircur.stream.events.types import Box

SLOW_SECONDS = 1.0  # Failures that take longer than this would add up to hours.
REST = 10  # After one, the detector is left alone for this multiple of the time that it took.


def labeller_for(options: ScanOptions, findings: Findings) -> Labeller | None:
    return _WaitingLabeller(options.detector, findings) if options.detector else None


class _WaitingLabeller:
    def __init__(self, options: DetectorOptions, findings: Findings) -> None:
        self._options = options
        self._findings = findings
        self._resting_until = -math.inf
        self._has_complained = False

    def __call__(
        self, image: Image, box: Box, wanted: tuple[str, ...], tell: Callable[[Answer], None]
    ) -> None:
        tell(self._answer(image, box, wanted))

    def _answer(self, image: Image, box: Box, wanted: tuple[str, ...]) -> Answer:
        started = time.monotonic()
        if started < self._resting_until:
            return FAILED
        try:
            found = identify(self._options, crop_around(image, box), wanted)
        except DetectorError as error:
            spent = time.monotonic() - started
            if spent > SLOW_SECONDS:
                self._resting_until = time.monotonic() + REST * spent
            self._complain(error)
            return FAILED
        return Answer(found.label, found.confidence) if found else Answer()

    def _complain(self, error: DetectorError) -> None:
        if not self._has_complained:
            self._has_complained = True
            path = self._findings.path
            self._findings.problems.append(
                f"objects in {path} are kept without a label, since the detector {error}"
            )
