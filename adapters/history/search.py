"""What a search of the history asks for, and what it gives."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ircur.stream.events.types import EventMessage

FIELDS = "camera", "type", "zone", "line", "label"
USUAL_LIMIT = 100  # A page has so many events, unless a search asks for another number, ...
LARGEST_LIMIT = 1000  # ... up to this one.
MOST_VALUES = 100  # A search may give so many values for one field.


class Cursor(NamedTuple):
    """The last event of a page. Its number tells apart those of one moment."""

    time: float
    number: int

    def __str__(self) -> str:
        return f"{self.time.hex().replace('+', '')}_{self.number}"

    @classmethod
    def parse(cls, text: str) -> "Cursor":
        """Raises ValueError."""
        time, _, number = text.partition("_")
        try:
            cursor = cls(float.fromhex(time), int(number))
        except OverflowError:
            raise ValueError from None
        if not (math.isfinite(cursor.time) and 0 <= cursor.number < 1 << 63):
            raise ValueError
        return cursor


@dataclass(frozen=True)
class Search:
    # The keys are some of `FIELDS`. Any one of a field's values matches.
    values: dict[str, list[str]] = field(default_factory=dict)
    after: float = -math.inf  # An event at this very time is found.
    before: float = math.inf  # One at this time is not.
    limit: int = USUAL_LIMIT
    cursor: Cursor | None = None


class Page(NamedTuple):
    events: list[EventMessage]  # The newest comes first.
    next: Cursor | None
    unreadable: int = 0  # So many more are damaged, and left out.
