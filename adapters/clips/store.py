"""The daemon's clips on disk: a folder for each camera, and a picture and a record beside each clip."""

import json
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from ircur.adapters.sinks.claiming import file_name

MARK = "ircur_clip"  # the key, in a record, of its format's version; no file is deleted without it
PRIVATE_FILE, PRIVATE_FOLDER = 0o600, 0o700
DRAFT_SECONDS = 600.0  # after which a draft is one that a kill has left
MOST_RECORD_BYTES = 4 << 20
MEDIA_TYPES = {".mp4": "video/mp4", ".mkv": "video/x-matroska", ".jpg": "image/jpeg"}
_NAME = re.compile(r"(\d{8}T\d{6}\.\d{3}Z)\.(mp4|mkv|jpg|json)", re.ASCII)
_CAMERA = re.compile(r"[A-Za-z0-9_-]{1,100}(:[^\ud800-\udfff]*)?")


@dataclass(frozen=True)
class ClipStore:
    folder: Path
    most_bytes: float

    def new_path(self, camera: str, suffix: str, began: float) -> Path:
        """Named by the Unix time `began`, or by the next free millisecond."""
        for folder in (self.folder, self._folder_of(camera)):
            folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        moment = datetime.fromtimestamp(began, UTC)
        while True:
            path = folder / f"{moment:%Y%m%dT%H%M%S}.{moment.microsecond // 1000:03}Z{suffix}"
            if not any(os.path.lexists(path.with_suffix(each)) for each in (*MEDIA_TYPES, ".json")):
                return path
            moment += timedelta(milliseconds=1)

    def describe(self, clip: Path, record: dict[str, Any], picture: bytes | None) -> None:
        _write(clip.with_suffix(".json"), json.dumps({MARK: 1, "file": clip.name} | record).encode())
        if picture:
            self.illustrate(clip, picture)

    def illustrate(self, clip: Path, picture: bytes) -> None:
        _write(clip.with_suffix(".jpg"), picture)

    def listing(self, camera: str, limit: int, before: str | None) -> list[dict[str, Any]]:
        """The newest first, of those that are older than the file `before`."""
        records = islice(_records_in(self._folder_of(camera), before), limit)
        return [{key: each.get(key) for key in ("file", "start", "end")} for each in records]

    def cameras(self) -> list[str]:
        """Those that have a clip, whether or not they still run."""
        records = (next(_records_in(folder, None), {}) for folder in _folders_in(self.folder))
        return sorted(name for each in records if isinstance(name := each.get("camera"), str))

    def has_camera(self, camera: str) -> bool:
        """Any text may be asked for."""
        return bool(_CAMERA.fullmatch(camera)) and self._folder_of(camera).is_dir()

    def find(self, camera: str, name: str) -> Path | None:
        """Only a clip of ours, or its picture."""
        path = self._folder_of(camera) / name
        is_ours = _NAME.fullmatch(name) and path.suffix in MEDIA_TYPES and record_of(path.with_suffix(""))
        return path if is_ours and path.is_file() and not path.is_symlink() else None

    def _folder_of(self, camera: str) -> Path:
        return self.folder / file_name(camera)


def is_a_clips_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def files_of(clip: Path) -> tuple[Path, Path, Path]:
    """Its record comes last: without one, no file is ever deleted."""
    return clip, clip.with_suffix(".jpg"), clip.with_suffix(".json")


def clips_in(folder: Path) -> dict[Path, int]:
    """The bytes of whatever is named like a clip and has a record, by its path without a suffix."""
    sizes, recorded = defaultdict[str, int](int), set()
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if named := _NAME.fullmatch(entry.name):
                with suppress(FileNotFoundError):  # another camera's process has just deleted it
                    sizes[named[1]] += entry.stat(follow_symlinks=False).st_size
                    recorded |= {named[1]} if named[2] == "json" else set()
            elif entry.name.endswith(".new") and _NAME.fullmatch(entry.name[1:-4]):
                with suppress(OSError):
                    if time.time() - entry.stat().st_mtime > DRAFT_SECONDS:
                        Path(entry).unlink()
    return {folder / stem: sizes[stem] for stem in recorded}


def _folders_in(folder: Path) -> list[Path]:
    try:
        return [each for each in folder.iterdir() if each.is_dir()]
    except OSError:
        return []


def _records_in(folder: Path, before: str | None) -> Iterator[dict[str, Any]]:
    """The newest first."""
    with suppress(OSError):
        names = (_NAME.fullmatch(name) for name in os.listdir(folder))  # noqa: PTH208
        stems = [named[1] for named in names if named and named[2] == "json"]
        for stem in sorted(stems, reverse=True):
            if (before is None or f"{stem}.~" < before) and (record := record_of(folder / stem)):
                yield record


def record_of(stem: Path) -> dict[str, Any] | None:
    try:
        with stem.with_name(f"{stem.name}.json").open("rb") as file:
            record = json.loads(file.read(MOST_RECORD_BYTES))
    except (OSError, ValueError, RecursionError):
        return None
    names = (f"{stem.name}.mp4", f"{stem.name}.mkv")
    return record if isinstance(record, dict) and MARK in record and record.get("file") in names else None


def _write(path: Path, data: bytes) -> None:
    """A full disk must not leave half a record, since the clip would then never be deleted."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, PRIVATE_FILE)) as file:
            file.write(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
