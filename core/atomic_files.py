"""Replacing a file whole or not at all, and sweeping up the drafts that a killed writer has left."""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700
PLAIN_FILE = 0o666  # The umask takes its share of this.
LONGEST_NAME_BYTES = 220  # With a draft's additions, this still fits a file system's 255.
_DRAFT_NAME = re.compile(r"\.(?P<target>.+)\.\w+\.partial", re.DOTALL)


class Draft:
    """A hidden file beside `target`, which takes its place when it is committed.

    A private file is always private. A plain one keeps the permissions of the file that it replaces.
    """

    def __init__(self, target: Path, mode: int = PLAIN_FILE) -> None:
        # A link stays a link, and the file behind it is replaced.
        self._target = Path(os.path.realpath(target))
        self.path = self._target.with_name(f".{_short_name(self._target)}.{secrets.token_hex(4)}.partial")
        try:
            self._file = os.fdopen(os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode), "r+b")
        except OSError as error:
            raise type(error)(error.errno, error.strerror, str(target)) from None
        _try_lock(self._file.fileno())
        if mode == PLAIN_FILE:
            with suppress(OSError):
                shutil.copymode(self._target, self.path)

    def commit(self) -> None:
        try:
            # Without this, a power failure could leave an empty file under the new name.
            os.fsync(self._file.fileno())
            if sys.platform == "win32":
                self._file.close()  # Windows cannot rename a file that is open.
            self.path.replace(self._target)
        finally:
            self.discard()

    def discard(self) -> None:
        self._file.close()
        self.path.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path, mode: int = PLAIN_FILE) -> Iterator[Path]:
    """Yields where to write. After an error, `path` is as it was. A pipe or a device is written directly."""
    if path.exists() and not path.is_file():
        yield path
        return
    draft = Draft(path, mode)
    try:
        yield draft.path
        draft.commit()
    finally:
        draft.discard()


def write_whole(path: Path, data: bytes, mode: int = PLAIN_FILE) -> None:
    with replacing(path, mode) as draft:
        draft.write_bytes(data)


def sweep_drafts(folder: Path, is_ours: Callable[[str], object]) -> None:
    """Delete the drafts whose writer has died. `is_ours` gets the name that a draft was meant to have.

    A living writer holds a lock on its draft, so no clock has to be trusted.
    """
    with suppress(OSError):
        for name in os.listdir(folder):  # noqa: PTH208
            named = _DRAFT_NAME.fullmatch(name)
            if named and is_ours(named["target"]):
                _delete_if_abandoned(folder / name)


def sweep_drafts_of(path: Path) -> None:
    sweep_drafts(path.parent, lambda name: name == _short_name(path))


def _delete_if_abandoned(draft: Path) -> None:
    with suppress(OSError):
        with draft.open("r+b") as file:
            is_abandoned = _try_lock(file.fileno())
        if is_abandoned:
            draft.unlink()


def _try_lock(descriptor: int) -> bool:
    """Windows needs no lock, since it refuses to delete a file that is open."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _short_name(path: Path) -> str:
    return os.fsencode(path.name)[:LONGEST_NAME_BYTES].decode(errors="ignore")
