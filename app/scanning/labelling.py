"""Asking the detector during a scan. A recording can wait, so each crop is answered before the next frame."""

import math
import time

from ircur.adapters.labelling.crops import crop_around, identify
from ircur.adapters.labelling.deepstack import DetectorError, Prediction
from ircur.adapters.labelling.options import DetectorOptions
from ircur.core.arrays import Array
from ircur.scanning.findings import Findings
from ircur.stream.frames.checking import YuvFrame

REST = 10  # times as long as a failure took, for which the detector is then left alone


class Labeller:
    def __init__(self, options: DetectorOptions, wanted: tuple[str, ...], findings: Findings) -> None:
        self._options, self._wanted, self._findings = options, wanted, findings
        self._resting_until, self._has_complained = -math.inf, False

    def ask(self, image: Array | YuvFrame, box: list[int]) -> tuple[Prediction | None, bool]:
        """What is in the box, and whether the detector has failed."""
        if (started := time.monotonic()) < self._resting_until:
            return None, True
        try:
            return identify(self._options, crop_around(image, box), self._wanted), False
        except DetectorError as error:
            if (spent := time.monotonic() - started) > 1:  # time-outs would add up to hours
                self._resting_until = time.monotonic() + REST * spent
            if not self._has_complained:
                self._has_complained = True
                self._findings.problems.append(
                    f"objects in {self._findings.path} are kept without a label, since the detector {error}"
                )
            return None, True
