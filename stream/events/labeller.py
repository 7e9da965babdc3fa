"""What the pipeline needs of whoever shows crops to a detector."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ircur.core.arrays import Array
from ircur.stream.events.types import Box
from ircur.stream.frames.checking import YuvFrame

Image = Array | YuvFrame


class Answer(NamedTuple):
    label: str | None = None  # It is None if the detector has found nothing, or has failed.
    confidence: float = 0.0
    has_failed: bool = False


FAILED = Answer(has_failed=True)


class Labeller(Protocol):
    def __call__(
        self, image: Image, box: Box, wanted: tuple[str, ...], tell: Callable[[Answer], None]
    ) -> None:
        """Find out what is in the box, and call `tell` once: before returning, or later on any thread."""
