"""What counts as an event."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from ircur.stream.events.motion import USUAL_SECONDS
from ircur.stream.settings import Settings, checked_polygons

MOST_PLACES = 64  # A camera may have so many zones, and so many lines.
LONGEST_NAME = 100  # A name may have so many characters.
MOST_WORDS = 256  # A camera may have so many labels.
Points = tuple[tuple[float, float], ...]


class EventOptions(Settings):
    """Some of the subtractor's own settings decide events too."""

    motion_seconds: Annotated[float, Field(ge=0, le=3600)] = USUAL_SECONDS
    """How long there must be boxes before motion_start."""

    quiet_seconds: Annotated[float, Field(ge=0, le=3600)] = 2
    """How long there must be none before motion_end."""

    zone_seconds: Annotated[float, Field(ge=0, le=86_400)] = 0
    """How long an object is inside a zone before it has entered."""

    labels: tuple[str, ...] = ()
    """Give zone, line and stop events only for what the detector calls this, such as person."""

    zones: dict[str, Points] = Field(default={})
    """Named polygons, in fractions of the frame."""

    lines: dict[str, Points] = Field(default={})
    """Named pairs of points, in fractions of the frame."""

    @field_validator("labels", mode="before")
    @classmethod
    def _labels(cls, value: object) -> tuple[str, ...]:
        return checked_words(value, '["person", "car"]')

    @field_validator("zones", mode="before")
    @classmethod
    def _zones(cls, value: object) -> dict[str, Points]:
        return _named(
            value, "3 to 1,024 corners, as in porch = [[0.7, 0.5], [0.9, 0.5], [0.9, 1]]", is_line=False
        )

    @field_validator("lines", mode="before")
    @classmethod
    def _lines(cls, value: object) -> dict[str, Points]:
        return _named(value, "two different points, as in gate = [[0.5, 0], [0.5, 1]]", is_line=True)


def checked_words(value: object, example: str) -> tuple[str, ...]:
    """In lower case. A single one needs no list."""
    words = [value] if isinstance(value, str) else value
    if not (
        isinstance(words, list | tuple)
        and len(words) <= MOST_WORDS
        and all(isinstance(word, str) and 0 < len(word.strip()) <= LONGEST_NAME for word in words)
    ):
        raise ValueError(f"must be a list of up to {MOST_WORDS} names, such as {example}")
    if isinstance(value, str) and "," in value:
        raise ValueError(f"has a comma in its one name; list the names apart, as in {example}")
    return tuple(word.strip().casefold() for word in words)


def renamed(before: dict[str, Points], after: dict[str, Points]) -> dict[str, str]:
    """Return the new name of each zone or line that has kept its points and changed its name."""
    fresh = {points: name for name, points in after.items() if before.get(name) != points}
    return {
        name: fresh.pop(points)
        for name, points in before.items()
        if after.get(name) != points and points in fresh
    }


def _named(value: Any, form: str, is_line: bool) -> dict[str, Points]:
    if not isinstance(value, dict) or len(value) > MOST_PLACES:
        raise ValueError(f"must be a table of at most {MOST_PLACES} names, each with {form}")
    places: dict[str, Points] = {}
    for written, points in value.items():
        name = written.strip()
        if not (0 < len(name) <= LONGEST_NAME and name.isprintable()) or name in places:
            raise ValueError(f"needs names of 1 to {LONGEST_NAME} printable characters, each used once")
        try:
            (corners,) = checked_polygons([[*points, points[0]] if is_line else points])
        except (ValueError, TypeError, LookupError):
            corners = ()
        # A line is checked as a polygon that goes back to its first point.
        is_sound = len(corners) == 3 and len(set(corners)) == 2 if is_line else len(set(corners)) >= 3
        if not is_sound:
            raise ValueError(
                f"has {name!r}, which needs {form}; the numbers are fractions of the frame, 0 to 1"
            )
        places[name] = corners[:2] if is_line else corners
    return places
