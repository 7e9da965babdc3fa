"""Nothing is overwritten unasked."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from ircur.adapters.errors import UserError

MOST_SET_ASIDE = 100


def claim(path: Path, overwrite: bool) -> None:
    """Make sure that a file may be written, and that its folder exists."""
    if path.is_dir():
        raise UserError(f"{path} is a folder; give the name of a file")
    if path.exists() and not overwrite:
        raise UserError(f"{path} exists; choose another name, or pass --overwrite")
    path.parent.mkdir(parents=True, exist_ok=True)


def draft_of(path: Path) -> Path:
    """A hidden name beside it, with the same suffix."""
    return path.with_name(f".draft-{hashlib.sha256(bytes(path)).hexdigest()[:12]}{path.suffix[:10]}")


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Where to write, so that `path` is replaced whole or not at all. A pipe is written directly."""
    if path.exists() and not path.is_file():
        yield path
        return
    draft = draft_of(path := path.resolve())
    try:
        draft.touch()
        if path.exists():
            shutil.copymode(path, draft)
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def file_name(camera: str) -> str:
    """A camera's own name is safe as it is. A sender's may be long, or differ from another only in case."""
    if ":" not in camera:
        return camera
    return f"{quote(camera, safe='')[:100]}-{hashlib.sha256(camera.encode()).hexdigest()[:12]}"


def set_aside(path: Path) -> str:
    """Rename a file that cannot be used, and say what became of it."""
    names = [path.with_name(f"{path.name}.damaged-{number}") for number in range(1, MOST_SET_ASIDE + 1)]
    try:
        free = next((name for name in names if not name.exists()), names[-1])
        return f"it is set aside as {path.replace(free).name}"
    except OSError as error:
        return f"it cannot be set aside ({error.strerror})"
