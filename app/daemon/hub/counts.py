"""How many have crossed each line of a camera, and since when."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from ircur.stream.events.lines import DIRECTIONS
from ircur.stream.events.options import MOST_PLACES, Points, renamed


@dataclass
class Tally:
    points: Points
    since: float = field(default_factory=time.time)
    ways: dict[str, int] = field(default_factory=lambda: dict.fromkeys(DIRECTIONS, 0))


class LineCounts:
    """They stay with a line that is renamed, moved or reversed, or deleted and brought back."""

    def __init__(
        self,
        tallies: dict[str, Tally] | None = None,
        on_change: Callable[[dict[str, Tally]], None] = lambda _: None,
    ) -> None:
        """`tallies` are those of an earlier run, by the name of their line."""
        self._tallies = tallies or {}
        self._on_change = on_change
        self._deleted: deque[tuple[str, Tally]] = deque(maxlen=MOST_PLACES)

    def configure(self, lines: dict[str, Points]) -> None:
        old = self._tallies
        had_lines = bool(old or self._deleted)
        names = renamed({name: tally.points for name, tally in old.items()}, lines)
        kept = {new: old.pop(name) for name, new in names.items()}
        self._tallies = {
            name: kept.get(name) or old.pop(name, None) or self._restored(name, points)
            for name, points in lines.items()
        }
        self._deleted.extend(old.items())
        for name, tally in self._tallies.items():
            if lines[name] == tally.points[::-1]:
                tally.ways = dict(zip(DIRECTIONS, reversed(tally.ways.values()), strict=True))
            tally.points = lines[name]
        if had_lines:
            self._tell_of_change()

    def add(self, line: str, direction: str) -> None:
        if tally := self._tallies.get(line):  # The line may have been deleted meanwhile.
            tally.ways[direction] += 1
            self._tell_of_change()

    def totals(self) -> dict[str, dict[str, int]]:
        return {name: dict(tally.ways) for name, tally in self._tallies.items()}

    def since(self) -> dict[str, float]:
        return {name: tally.since for name, tally in self._tallies.items()}

    def _tell_of_change(self) -> None:
        """A line that is missing for one run, as when its tuning cannot be read, must not lose its counts."""
        self._on_change(dict(self._deleted) | self._tallies)

    def _restored(self, name: str, points: Points) -> Tally:
        for deleted in self._deleted:
            if (deleted[0], deleted[1].points) == (name, points):
                self._deleted.remove(deleted)
                return deleted[1]
        return Tally(points)
