"""The settings that can be changed while a camera runs, and how they differ from the configuration."""

import functools
import hashlib
import json
from typing import Any

import numpy as np
from pydantic import ValidationError

from ircur.options import CameraOptions
from ircur.stream.events.options import Points
from ircur.stream.settings import MAY_BE_FALSE, explain, nearest

FLAT = 1e-4  # An area that is thinner than this share of the frame holds no pixel.
_NUMBER = int | float, "a number"
TUNABLE = {  # Text in `ignore` would name a file on this machine, so it takes only a list.
    "sensitivity": _NUMBER,
    "min_area": _NUMBER,
    "hold_seconds": (int | float, "a number, or false for ever"),
    "ignore": (list | tuple, "a list of polygons"),
    "zones": (dict, "an object of names and polygons"),
    "lines": (dict, "an object of names and pairs of points"),
}


class Tuning:
    """A value: `changed` gives a new one."""

    def __init__(self, configured: CameraOptions, changes: dict[str, Any], frozen: bool) -> None:
        """Raises ValueError for an impossible change."""
        if not isinstance(frozen, bool):
            raise ValueError("frozen must be true or false")
        for key, value in changes.items():
            if key not in TUNABLE:
                problem = (
                    "cannot be changed while running"
                    if key in CameraOptions.model_fields
                    else "is not a setting"
                )
                raise ValueError(f"{key[:40]} {problem}; {nearest(key, [*TUNABLE, 'frozen'])}")
            is_never = value is False and key in MAY_BE_FALSE
            if (isinstance(value, bool) and not is_never) or not isinstance(value, TUNABLE[key][0]):
                raise ValueError(f"{key} must be {TUNABLE[key][1]}")
        try:
            self.options = CameraOptions(**configured.values() | changes)
        except ValidationError as error:
            raise ValueError(explain(error, [])) from None
        self.configured = configured
        self.frozen = frozen
        values = {key: self.value(key) for key in changes}
        self.changes = {
            key: () if value is None else value
            for key, value in values.items()
            if _plain(value) != self.in_file(key)
        }

    def changed(self, changes: dict[str, Any]) -> "Tuning":
        """A value of None is the file's."""
        others = self.changes | {key: value for key, value in changes.items() if key != "frozen"}
        others = {key: value for key, value in others.items() if value is not None or key not in TUNABLE}
        tuning = Tuning(self.configured, others, changes.get("frozen", self.frozen))
        # Only new ones are refused, so that tuning which was saved with one still opens.
        if any(map(_is_flat, tuning._polygons() - self._polygons())):
            raise ValueError("an area's corners must not all lie on one line")
        return tuning

    @functools.cached_property
    def revision(self) -> str:
        """The same for the same settings."""
        values = [self.frozen, *(_plain(getattr(self.options, key)) for key in TUNABLE)]
        return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]

    def _polygons(self) -> set[Points]:
        ignored = self.options.ignore
        return {*self.options.zones.values(), *(ignored if isinstance(ignored, tuple) else ())}

    def value(self, key: str) -> Any:
        return _as_written(self.options, key)

    def in_file(self, key: str) -> Any:
        return _plain(_as_written(self.configured, key))

    def toml_lines(self) -> str:
        """For the camera's own table."""
        lines = []
        for key, value in self.changes.items():
            named = (
                {f"{key}.{json.dumps(name, ensure_ascii=False)}": value[name] for name in value}
                if isinstance(value, dict)
                else {}
            )
            lines += [
                f"{name} = {json.dumps(_plain(each))}\n" for name, each in (named or {key: value}).items()
            ]
        return "".join(lines)


def _as_written(options: CameraOptions, key: str) -> Any:
    """Never is None in the options, which in a change means the file's value."""
    value = getattr(options, key)
    return False if value is None and key in MAY_BE_FALSE else value


def _is_flat(polygon: Points) -> bool:
    return bool(np.linalg.svd(np.subtract(polygon, polygon[0]), compute_uv=False)[1] < FLAT)


def _plain(value: object) -> Any:
    """As JSON has it. A mask image is known by its digest."""
    if isinstance(value, np.ndarray):
        return f"an image, {hashlib.sha256(value.tobytes()).hexdigest()[:12]}"
    return json.loads(json.dumps([] if value is None else value))
