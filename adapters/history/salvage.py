"""Replacing a damaged history with a new one that holds all that could still be read."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ircur.adapters.history.database import Database, connect
from ircur.adapters.history.records import is_damage, readable_records
from ircur.adapters.history.trimming import Limits
from ircur.adapters.sinks.claiming import set_aside
from ircur.core.atomic_files import PRIVATE_FILE, replacing, sweep_drafts_of


def salvage(path: Path, limits: Limits) -> str:
    """Says what has become of the file. After sqlite3.Error or OSError, it is as it was."""
    sweep_drafts_of(path)
    inode = path.stat().st_ino
    with replacing(path, PRIVATE_FILE) as draft:
        with closing(connect(path)) as damaged, closing(Database(draft, limits)) as fresh:
            _lock(damaged)
            if path.stat().st_ino != inode:
                raise sqlite3.OperationalError("another daemon has just replaced it")
            count = fresh.fill(readable_records(damaged))
        aside = set_aside(path)
    return f"{count} events could be read and are kept, and the file is set aside as {aside.name}"


def _lock(damaged: sqlite3.Connection) -> None:
    """What another daemon added from now on would be lost."""
    try:
        # This lets SQLite read a file that is shorter than its header says.
        damaged.execute("PRAGMA writable_schema = ON")
        damaged.execute("BEGIN IMMEDIATE")
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
