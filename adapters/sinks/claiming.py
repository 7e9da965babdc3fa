"""Nothing is overwritten unasked, and an input never is."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from ircur.adapters.errors import UserError
from ircur.core.atomic_files import sweep_drafts_of

MOST_SET_ASIDE = 100  # Copies of one file. Beyond them, a damaged file stays where it is.
LONGEST_PLAIN_NAME_BYTES = 150  # This leaves room for a suffix, and for a draft's additions.


def claim(path: Path, overwrite: bool) -> None:
    """Make sure that a file may be written, and that its folder exists."""
    if path.is_dir():
        raise UserError(f"{path} is a folder; give the name of a file")
    if path.exists() and not overwrite:
        raise UserError(f"{path} exists; choose another name, or pass --overwrite")
    path.parent.mkdir(parents=True, exist_ok=True)
    sweep_drafts_of(path)


def refuse_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise UserError if an output is an input, under whatever name or link."""
    existing = {identity: path for path in outputs if (identity := _identity(path))}
    if not existing:
        return
    for path in inputs:
        identity = _identity(path)
        if identity in existing:
            raise UserError(f"{existing[identity]} is one of the inputs; choose another name")


def file_name(camera: str) -> str:
    """A camera's own name is safe as it is. A sender's may differ from another only in case."""
    if ":" not in camera and len(camera.encode()) <= LONGEST_PLAIN_NAME_BYTES:
        return camera
    return f"{quote(camera, safe='')[:100]}-{hashlib.sha256(camera.encode()).hexdigest()[:12]}"


def set_aside(path: Path) -> Path:
    """Give a damaged file a name that no other has, and return that. Raises OSError."""
    for number in range(1, MOST_SET_ASIDE + 1):
        name = path.with_name(f"{path.name}.damaged-{number}")
        if not os.path.lexists(name):
            return path.rename(name)
    raise FileExistsError(0, f"{MOST_SET_ASIDE} damaged ones lie beside it; delete those")


def _identity(path: Path) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return None
