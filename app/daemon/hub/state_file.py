"""A small JSON file in `state_dir`. Only a damaged one is set aside, and one that is not understood stays."""

import errno
import json
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import set_aside
from ircur.adapters.strict_json import parse_json
from ircur.adapters.text_files import read_text
from ircur.core.atomic_files import PRIVATE_FILE, PRIVATE_FOLDER, write_whole

log = logging.getLogger(__name__)
Value = TypeVar("Value")


class UnusableFile(OSError):
    """Its message names the file and the cause."""

    def __init__(self, message: str, is_damaged: bool = False) -> None:
        super().__init__(errno.EEXIST, message)
        self.is_damaged = is_damaged

    def __str__(self) -> str:
        return str(self.strerror)


class StateFile:
    def __init__(self, path: Path, kind: str, version: int) -> None:
        self.path = path
        self._header = {"format": kind, "version": version}
        self._obstacle: str | None = None  # Why the file that is there must not be replaced.

    def may_be_written(self) -> bool:
        return os.access(self.path.parent, os.W_OK)

    def read(self, restore: Callable[[dict[str, Any]], Value]) -> Value | None:
        """None if there is no file. `restore` raises ValueError for sound contents that it cannot take."""
        if not os.path.lexists(self.path):
            return None
        if not os.access(self.path, os.R_OK) or not self.path.is_file():
            raise UnusableFile(f"cannot use {self.path}: it may not be read; check its owner and permissions")
        try:
            saved = parse_json(read_text(self.path))
        except ValueError as error:
            # `read_text` keeps the system's own error as the context of its message.
            is_damaged = not isinstance(error.__context__, OSError)
            cause = error if isinstance(error, UserError) else f"it {error}"
            raise UnusableFile(f"cannot use {self.path}: {cause}", is_damaged) from None
        try:
            if any(saved[key] != value for key, value in self._header.items()):
                raise ValueError("it is from a newer release, or another program; upgrade ircur-stream")
            return restore(saved)
        except ValueError as error:
            raise UnusableFile(f"cannot use {self.path}: {error}") from None
        except (LookupError, TypeError, AttributeError):
            raise UnusableFile(f"cannot use {self.path}: a part of it is missing", is_damaged=True) from None

    def load(self, restore: Callable[[dict[str, Any]], Value], camera: str) -> Value | None:
        """As `read`, for the daemon that owns the file. It logs what is wrong, and goes on without."""
        self._obstacle = None
        try:
            return self.read(restore)
        except UnusableFile as error:
            log.warning("%s; %s", error, self._put_by(error), extra={"camera": camera})
            return None

    def write(self, contents: dict[str, Any]) -> None:
        """Raises OSError."""
        if self._obstacle and os.path.lexists(self.path):
            raise UnusableFile(f"{self._obstacle}; mend it and restart, or move it away")
        self._obstacle = None
        self.path.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        write_whole(self.path, json.dumps(self._header | contents).encode(), PRIVATE_FILE)

    def _put_by(self, error: UnusableFile) -> str:
        """Says what has become of the file."""
        if error.is_damaged:
            with suppress(OSError):
                return f"it is set aside as {set_aside(self.path).name}"
        self._obstacle = str(error)
        return "it is left in place, and nothing is saved over it"
