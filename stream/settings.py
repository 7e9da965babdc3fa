"""The settings, defined once for the keywords, the flags and the configuration."""

from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from ircur.core.arrays import Array
from ircur.stream.frames.checking import MAX_SIDE, checked_frame
from ircur.stream.frames.ignoring import Polygons
from ircur.stream.frames.layout import USUAL_MIN_AREA
from ircur.stream.objects.registry import USUAL_STOPPED_SECONDS

LONGEST_HOLD = 86_400  # This is a day, in seconds.
Anchor = Literal["feet", "centroid"]
MAY_BE_FALSE = "hold_seconds", "stopped_seconds", "abandoned_seconds", "tamper_seconds"
MAX_POLYGONS = 256
MAX_CORNERS = 1024
# This is what MOG2 and other programs call a setting.
_OTHER_NAMES = {
    "hold_seconds": ("history",),
    "sensitivity": ("varthreshold", "var_threshold", "threshold"),
    "shadows": ("detectshadows", "detect_shadows"),
    "ignore": ("mask", "masks", "exclude"),
    "source": ("url", "uri", "rtsp", "rtsp_url", "netcam_url", "input", "path", "file", "stream", "address"),
    "url": ("host", "broker", "server"),
    "zones": ("zone",),
    "lines": ("line",),
    "username": ("user", "login"),
    "password": ("pass", "pwd", "passwd"),
    "http": ("port", "listen", "bind"),
    "timeout_seconds": ("timeout",),
}
_LEAST_LIKENESS = 0.75  # Below this, two words share letters by chance.


def false_as_none(value: object) -> object:
    """TOML and flags have no None."""
    return None if value is False or (isinstance(value, str) and value.strip().lower() == "false") else value


class Settings(BaseModel):
    """What a `Subtractor` can be told. One set of defaults serves all video."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    sensitivity: Annotated[float, Field(ge=0, le=1)] = 0.5
    """From 0 to 1. Higher finds fainter objects, and more noise."""

    hold_seconds: Annotated[float, Field(ge=0, le=LONGEST_HOLD)] | None = 60
    """How long a still object stays foreground; or false, for ever. Lower lets parked things fade sooner."""

    stopped_seconds: Annotated[float, Field(ge=1, le=LONGEST_HOLD)] | None = USUAL_STOPPED_SECONDS
    """How long an object stands before it is no longer motion; or false, for never."""

    abandoned_seconds: Annotated[float, Field(ge=1, le=LONGEST_HOLD)] | None = 30
    """How long a thing lies alone before it is abandoned; or false, for never."""

    background: Any = None
    """A picture of the empty scene (a path or an array), in place of the first frame."""

    anchor: Anchor = "feet"
    """The point of an object that zones and lines use: feet, or centroid for a view from above."""

    min_area: Annotated[float, Field(ge=0, le=1)] = USUAL_MIN_AREA
    """A fraction of the frame. Smaller blobs are dropped, so higher loses distant objects."""

    ignore: Any = None
    """Areas that are never foreground and never sampled: polygons of [x, y] in fractions of the frame,
    or a mask image (a path or an array) that is white there."""

    shadows: bool = False
    """Mark shadows as 127 instead of 0."""

    ptz: bool = False
    """The camera pans, tilts or zooms. Following it costs time while it moves."""

    tamper_seconds: Annotated[float, Field(ge=0, le=LONGEST_HOLD)] | None = 10
    """How long the view is covered, blurred or turned before that is told; or false, for never."""

    max_size: Annotated[int, Field(ge=64, le=MAX_SIDE)] = 1920
    """A longer side, in pixels, is scaled down to this for the work. Lower saves memory and time, and
    coarsens outlines."""

    fps: Annotated[float, Field(ge=0.001, le=10_000)] = 25
    """The clock for frames without a timestamp. Higher makes a second last more frames."""

    value_range: tuple[float, float] | None = None
    """What black and white are in uint16 and float frames; automatic if not given. Narrower finds
    fainter objects."""

    rank: Annotated[int, Field(ge=1, le=8)] = 6
    """The solver's highest rank. Higher follows more independent lights, and costs time when they change."""

    window_frames: Annotated[int, Field(ge=4, le=256)] = 24
    """The window's length. Longer remembers more states of the light, learns slower and needs more memory."""

    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The sampler's seed. The same seed and frames give the same masks."""

    @field_validator(*MAY_BE_FALSE, mode="before")
    @classmethod
    def _seconds_or_never(cls, value: object) -> object:
        is_a_word = isinstance(value, str) and value.isalpha() and value.lower() != "false"
        if value is True or is_a_word:
            raise ValueError("must be a number of seconds, or false for never")
        return false_as_none(value)

    @field_validator("background")
    @classmethod
    def _empty_scene(cls, value: Any) -> Path | Array | None:
        if value is None:
            return None
        if isinstance(value, str | PathLike):
            return Path(value)
        try:
            picture = checked_frame(value)
        except (TypeError, ValueError) as error:
            raise ValueError(f"must be a path, or a picture such as a frame is; {error}") from None
        can_change = picture.flags.writeable or not picture.flags.owndata
        if can_change:
            picture = picture.copy()
            picture.flags.writeable = False
        return picture

    @field_validator("value_range")
    @classmethod
    def _rising(cls, value: tuple[float, float] | None) -> tuple[float, float] | None:
        if value is not None and value[0] >= value[1]:
            raise ValueError("must be [low, high], with low under high")
        return value

    @field_validator("ignore")
    @classmethod
    def _areas(cls, value: Any) -> Polygons | Path | Array | None:
        if value is None:
            return None
        if isinstance(value, str | PathLike):
            return Path(value)
        if isinstance(value, np.ndarray) and (value.ndim == 2 or value.shape[2:] in ((1,), (3,), (4,))):
            if not value.size or max(value.shape) > MAX_SIDE or value.shape[1] == 2:
                raise ValueError("must be a mask image, or a list of polygons even if there is only one")
            can_change = value.flags.writeable or not value.flags.owndata
            return value.copy() if can_change else value
        return checked_polygons(value) or None


class SettingKeywords(TypedDict, total=False):
    """`Settings` as type checkers see it in a call."""

    sensitivity: float
    hold_seconds: float | Literal[False] | None
    stopped_seconds: float | Literal[False] | None
    abandoned_seconds: float | Literal[False] | None
    background: Any
    anchor: Anchor
    min_area: float
    ignore: Any
    shadows: bool
    ptz: bool
    tamper_seconds: float | Literal[False] | None
    max_size: int
    fps: float
    value_range: tuple[float, float] | None
    rank: int
    window_frames: int
    seed: int


def checked_polygons(value: Any) -> Polygons:
    try:
        polygons = tuple(tuple((float(x), float(y)) for x, y in polygon) for polygon in value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            "must be a mask image, or a list of polygons like [[[0, 0], [1, 0], [1, 0.1]]]"
        ) from None
    if len(polygons) > MAX_POLYGONS or not all(3 <= len(polygon) <= MAX_CORNERS for polygon in polygons):
        raise ValueError(f"takes at most {MAX_POLYGONS} polygons, of 3 to {MAX_CORNERS} corners each")
    if not all(0 <= number <= 1 for polygon in polygons for corner in polygon for number in corner):
        raise ValueError("takes corners as fractions of the frame, from 0 to 1; divide pixels by the size")
    return polygons


def nearest(word: str, choices: list[str]) -> str:
    """A hint that names the choice that a word means, or is a misspelling of."""
    word = word[:100].lower().strip().replace("-", "_")
    meant = [choice for choice in choices if word in _OTHER_NAMES.get(choice, ())]
    close = meant or get_close_matches(word, choices, n=1, cutoff=_LEAST_LIKENESS)
    return f"did you mean {close[0]}?" if close else f"the choices are {', '.join(choices)}"


def explain(error: ValidationError, known: list[str], prefix: str = "") -> str:
    """One line for each fault. Values are left out, since one may be a secret."""
    lines = []
    for fault in error.errors():
        key = str(fault["loc"][0])[:100] if fault["loc"] else ""
        if fault["type"] == "extra_forbidden":
            problem = f"is not a setting; {nearest(key, known)}"
        elif fault["type"] == "missing":
            problem = "is missing" if len(fault["loc"]) == 1 else "has too few values"
        elif fault["type"] == "path_type":
            problem = "must be a path, in quotes"
        else:
            problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        lines.append(f"{prefix}{key}".rstrip(".") + f" {problem}")
    return "\n".join(line.strip() for line in lines)


def checked_settings(values: dict[str, Any]) -> Settings:
    try:
        return Settings(**values)
    except ValidationError as error:
        raise ValueError(explain(error, list(Settings.model_fields))) from None
