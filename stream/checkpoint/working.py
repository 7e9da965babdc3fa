"""The part of a checkpoint that lets masks go on bit for bit. Only the very code that wrote it reads it."""

import hashlib
from functools import cache
from pathlib import Path

from ircur.core.arrays import Array
from ircur.stream.camera.tampering import ALARM_STATE, Tampering
from ircur.stream.state.entries import Entries
from ircur.stream.state.model_state import ModelState
from ircur.stream.state.tables import capture, restore


@cache
def stamp() -> str:
    """Return a digest of the code that makes masks, and of its weights."""
    package = Path(__file__).parents[2]
    paths = [path for folder in ("core", "stream") for path in (package / folder).rglob("*")]
    contents = sorted(path.read_bytes() for path in paths if path.suffix in (".py", ".npy"))
    return hashlib.sha256(b"".join(contents)).hexdigest()


def entries_of(state: ModelState, tampering: Tampering) -> dict[str, Array]:
    return state.entries() | capture(tampering, ALARM_STATE)


def read(state: ModelState, tampering: Tampering, entries: Entries) -> None:
    state.read(entries)
    restore(tampering, ALARM_STATE, entries)
