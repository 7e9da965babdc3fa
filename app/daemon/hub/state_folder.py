"""A camera's files in `state_dir` belong to one daemon. Shards share the folder, but no camera."""

import errno
import hashlib
import os
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ircur.adapters.errors import UserError

LOCKS = ".locks"  # an empty file, in which each camera has a byte
ABANDONED_SECONDS = 600.0  # after which nobody is still writing a partial file


class StateFolder:
    """The kernel drops the locks when the daemon ends, however it ends."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._held = path, set[str]()
        self._file: int | None = None

    def claim(self, cameras: Collection[str]) -> None:
        """Raises UserError, and then holds only what it held before."""
        if self._path is None:
            return
        before, new = set(self._held), {name.lower() for name in cameras} - self._held
        for name in cameras:
            if name.lower() in new and not self._lock(name.lower(), take=True):
                self.keep_only(before)
                raise UserError(
                    f"another daemon keeps a camera called {name} in {self._path}; stop that one, "
                    "give this one its own state_dir, or rename the camera"
                )
            self._held.add(name.lower())
        with suppress(OSError):
            for partial in self._path.glob(".*.partial"):
                camera = partial.name.split(".")[1].partition("%")[0].lower()
                if camera in new or time.time() - partial.stat().st_mtime > ABANDONED_SECONDS:
                    partial.unlink()

    def keep_only(self, cameras: Collection[str]) -> None:
        for name in self._held - {name.lower() for name in cameras}:
            self._lock(name, take=False)
            self._held.remove(name)

    def _lock(self, name: str, take: bool) -> bool:
        """False only if another has it: a folder that takes no locks must not stop the cameras."""
        if sys.platform == "win32" or self._path is None:
            return True
        import fcntl

        with suppress(OSError):
            if self._file is None:
                self._path.mkdir(0o700, parents=True, exist_ok=True)
                self._file = os.open(self._path / LOCKS, os.O_RDWR | os.O_CREAT, 0o600)
            place = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])
            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB if take else fcntl.LOCK_UN, 1, place)
            except OSError as error:
                return error.errno not in (errno.EACCES, errno.EAGAIN)
        return True
