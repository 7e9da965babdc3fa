"""A camera's changes from the page, on disk. Each lasts until the configuration changes that key."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import file_name
from ircur.daemon.hub.state_file import StateFile, UnusableFile
from ircur.daemon.hub.tuning import TUNABLE, Tuning
from ircur.options import CameraOptions

log = logging.getLogger(__name__)
FORMAT = "ircur-tuning"
VERSION = 1


class _Restored(NamedTuple):
    tuning: Tuning
    edited: list[str]  # The keys that the configuration has changed since.


class SavedTuning:
    def __init__(self, state_dir: Path | None, camera: str, is_optional: bool = False) -> None:
        """Where saving `is_optional`, a change that cannot be saved still takes effect."""
        name = f"{file_name(camera)}.tuning.json"
        self._file = StateFile(state_dir / name, FORMAT, VERSION) if state_dir else None
        self._camera = camera
        self._is_optional = is_optional
        self.is_saving = bool(self._file and (not is_optional or self._file.may_be_written()))

    def read(self, configured: CameraOptions) -> Tuning:
        """For a command that only borrows the settings, and so changes nothing. Raises UserError."""
        try:
            restored = self._file and self._file.read(lambda saved: _restore(configured, saved))
        except UnusableFile as error:
            raise UserError(f"{error}; mend or remove it") from None
        return restored.tuning if restored else Tuning(configured, {}, False)

    def load(self, configured: CameraOptions) -> Tuning:
        restored = self._file and self._file.load(lambda saved: _restore(configured, saved), self._camera)
        if not restored:
            return Tuning(configured, {}, False)
        if restored.edited:
            line = "what the file now says of %s goes before the page's changes"
            log.info(line, ", ".join(restored.edited), extra={"camera": self._camera})
            # Or else an edit that is undone would bring the old change back.
            with suppress(OSError):
                self.save(restored.tuning)
        return restored.tuning

    def save(self, tuning: Tuning) -> None:
        """Each change with the file's value that it replaces. Raises OSError."""
        if self._file is None:
            return
        changes = {
            key: {"value": value, "in_file": tuning.in_file(key)} for key, value in tuning.changes.items()
        }
        try:
            self._file.write({"frozen": tuning.frozen, "changes": changes})
        except OSError as error:
            if not self._is_optional or isinstance(error, UnusableFile):
                raise
            line = "a restart will lose this change, since %s cannot be written (%s)"
            log.warning(line, self._file.path, error.strerror, extra={"camera": self._camera})
            self.is_saving = False
        else:
            self.is_saving = True


def _restore(configured: CameraOptions, saved: dict[str, Any]) -> _Restored:
    untouched = Tuning(configured, {}, False)
    changes = {}
    edited = []
    for key, change in saved["changes"].items():
        in_file = untouched.in_file(key) if key in TUNABLE else change["in_file"]
        if in_file == change["in_file"]:
            changes[key] = change["value"]
            continue
        edited.append(key)
        if key in ("zones", "lines"):
            changes[key] = _merged(old_file=change["in_file"], file=in_file, page=change["value"])
    return _Restored(Tuning(configured, changes, saved["frozen"]), edited)


def _merged(old_file: dict[str, Any], file: dict[str, Any], page: dict[str, Any]) -> dict[str, Any]:
    """Each zone or line is a key of its own: the page's stands unless the file has edited that one."""
    chosen = {name: file if file.get(name) != old_file.get(name) else page for name in page | file}
    return {name: source[name] for name, source in chosen.items() if name in source}
