"""Changes made on the page. With a `state_dir` they last until the file changes the same key."""

import functools
import hashlib
import json
import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import set_aside
from ircur.adapters.strict_json import parse_json
from ircur.adapters.text_files import read_text
from ircur.options import CameraOptions
from ircur.stream.checkpoint.archive import replacing
from ircur.stream.events.options import Points
from ircur.stream.settings import explain, nearest

log = logging.getLogger(__name__)
FORMAT, VERSION = "ircur-tuning", 1
FLAT = 1e-4  # of the frame: an area that is thinner holds no pixel
_NUMBER = int | float, "a number"
TUNABLE = {  # text in `ignore` would name a file on this machine
    "sensitivity": _NUMBER,
    "min_area": _NUMBER,
    "hold_seconds": _NUMBER,
    "ignore": (list | tuple, "a list of polygons"),
    "zones": (dict, "an object of names and polygons"),
    "lines": (dict, "an object of names and pairs of points"),
}


def tuning_file(state_dir: Path | None, camera: str) -> Path | None:
    return state_dir and state_dir / f"{camera}.tuning.json"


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
            if isinstance(value, bool) or not isinstance(value, TUNABLE[key][0]):
                raise ValueError(f"{key} must be {TUNABLE[key][1]}")
        try:
            self.options = CameraOptions(**configured.values() | changes)
        except ValidationError as error:
            raise ValueError(explain(error, [])) from None
        self.configured, self.frozen = configured, frozen
        values = {key: getattr(self.options, key) for key in changes}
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
        if any(map(_is_flat, tuning._polygons() - self._polygons())):  # those that were saved so still open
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

    def in_file(self, key: str) -> Any:
        return _plain(getattr(self.configured, key))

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

    def save(self, path: Path) -> None:
        """Each change with the file's value that it replaces."""
        changes = {key: {"value": value, "in_file": self.in_file(key)} for key, value in self.changes.items()}
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(
                json.dumps(
                    {"format": FORMAT, "version": VERSION, "frozen": self.frozen, "changes": changes}
                ).encode()
            )

    @classmethod
    def load(
        cls, configured: CameraOptions, path: Path | None, camera: str, only_reads: bool = False
    ) -> "Tuning":
        """A file that cannot be used is set aside, never lost. Whoever `only_reads` gets a UserError."""
        untouched = cls(configured, {}, False)
        if path is None or not os.path.exists(path):  # noqa: PTH110
            return untouched
        try:
            saved = parse_json(read_text(path))
            if (saved["format"], saved["version"]) != (FORMAT, VERSION):
                raise ValueError("it is from a newer release, or no tuning")
            in_file = {key: untouched.in_file(key) for key in saved["changes"]}
            edited = [key for key, each in saved["changes"].items() if each["in_file"] != in_file[key]]
            changes = {key: each["value"] for key, each in saved["changes"].items() if key not in edited}
            for key in {"zones", "lines"}.intersection(edited):
                changes[key] = _merged(
                    saved["changes"][key]["in_file"], in_file[key], saved["changes"][key]["value"]
                )
            tuning = cls(configured, changes, saved["frozen"])
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            if only_reads:
                raise UserError(f"cannot use {path} ({error}); mend or remove it") from None
            log.warning("cannot use %s (%s); %s", path, error, set_aside(path), extra={"camera": camera})
            return untouched
        if edited and not only_reads:  # or an edit that is undone would bring the old change back
            log.info(
                "what the file now says of %s goes before the page's changes",
                ", ".join(edited),
                extra={"camera": camera},
            )
            with suppress(OSError):
                tuning.save(path)
        return tuning


def _is_flat(polygon: Points) -> bool:
    return bool(np.linalg.svd(np.subtract(polygon, polygon[0]), compute_uv=False)[1] < FLAT)


def _merged(old_file: dict[str, Any], file: dict[str, Any], page: dict[str, Any]) -> dict[str, Any]:
    """Each zone or line is a key of its own: the page's stands unless the file has edited that one."""
    chosen = {name: file if file.get(name) != old_file.get(name) else page for name in page | file}
    return {name: source[name] for name, source in chosen.items() if name in source}


def _plain(value: object) -> Any:
    """As JSON has it. A mask image is known by its digest."""
    if isinstance(value, np.ndarray):
        return f"an image, {hashlib.sha256(value.tobytes()).hexdigest()[:12]}"
    return json.loads(json.dumps([] if value is None else value))
