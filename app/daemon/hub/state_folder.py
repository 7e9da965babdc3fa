"""A camera's files in `state_dir` belong to one daemon. Shards share the folder, but no camera."""

import errno
import hashlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import file_name
from ircur.core.atomic_files import PRIVATE_FILE, PRIVATE_FOLDER, sweep_drafts
from ircur.daemon.hub.saved_counts import SavedCounts

log = logging.getLogger(__name__)
LOCKS = ".locks"  # An empty file, in which each camera has a byte.
MOST_NAMED = 20  # Of the files that no camera claims.
# A sender's file has its source's name, and then an encoded colon.
_CAMERAS_FILE = re.compile(r"(?P<camera>[^.]+?)(%3A.*)?\.(ircur|tuning\.json|counts\.json)")


class StateFolder:
    """The kernel drops the locks when the daemon ends, however it ends."""

    def __init__(self, path: Path | None, is_named: bool) -> None:
        """Unless the user has named the folder, the daemon does without one that cannot be made."""
        self.is_named = is_named
        self.path = path if path is None or is_named or _can_be_used(path) else None
        if self.path:
            log.info("state is kept in %s", self.path)
        self.counts = SavedCounts(self.path)
        self._held: set[str] = set()
        self._file: int | None = None

    def claim(self, cameras: Collection[str]) -> None:
        """Raises UserError, and then holds only what it held before."""
        if self.path is None:
            return
        before = set(self._held)
        for name in cameras:
            if name.casefold() not in before and not self._lock(name.casefold(), take=True):
                self.keep_only(before)
                raise UserError(
                    f"another daemon keeps a camera called {name} in {self.path}; stop that one, "
                    "give this one its own state_dir, or rename the camera"
                )
            self._held.add(name.casefold())
        sweep_drafts(self.path, _CAMERAS_FILE.fullmatch)

    def keep_only(self, cameras: Collection[str]) -> None:
        for name in self._held - {name.casefold() for name in cameras}:
            self._lock(name, take=False)
            self._held.remove(name)

    def warn_of_unclaimed(self, cameras: Collection[str]) -> None:
        """Of files that are neither these cameras' nor another daemon's, as after a camera is renamed."""
        if self.path is None:
            return
        expected = {file_name(name).partition("%3A")[0] for name in cameras}
        unclaimed = []
        with suppress(OSError):
            for path in sorted(self.path.iterdir()):
                named = _CAMERAS_FILE.fullmatch(path.name)
                if named and named["camera"] not in expected and not self._is_anothers(named["camera"]):
                    unclaimed.append(path.name)
        if unclaimed:
            log.warning(
                "no camera claims %d files in %s (%s); "
                "if one was renamed, rename its files too, or else delete them",
                len(unclaimed),
                self.path,
                ", ".join(unclaimed[:MOST_NAMED]),
            )

    def _is_anothers(self, camera: str) -> bool:
        name = camera.casefold()
        if name in self._held:
            return False
        if not self._lock(name, take=True):
            return True
        self._lock(name, take=False)
        return False

    def _lock(self, name: str, take: bool) -> bool:
        """False only if another has it: a folder that takes no locks must not stop the cameras."""
        # filelock locks only whole files, so it would take a file and a descriptor for each camera. It would
        # also miss the locks of an earlier release, which shards still hold during an upgrade.
        if sys.platform == "win32" or self.path is None:
            return True
        import fcntl

        with suppress(OSError):
            if self._file is None:
                self.path.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
                self._file = os.open(self.path / LOCKS, os.O_RDWR | os.O_CREAT, PRIVATE_FILE)
            place = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])
            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB if take else fcntl.LOCK_UN, 1, place)
            except OSError as error:
                return error.errno not in (errno.EACCES, errno.EAGAIN)
        return True


def _can_be_used(folder: Path) -> bool:
    """One that holds earlier state is still read, and a full disk may have room later."""
    try:
        folder.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT) or os.path.exists(folder / LOCKS):  # noqa: PTH110
            return True
        log.warning(
            "cannot write in %s (%s), so a restart loses the history and the page's changes; set state_dir",
            folder,
            error.strerror,
        )
        return False
    return True
