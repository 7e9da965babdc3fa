"""The daemon's clips on disk: a folder for each camera, and a picture and a record beside each clip."""

import json
import math
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from ircur.adapters.camera_names import is_camera_name
from ircur.adapters.sinks.claiming import file_name
from ircur.core.atomic_files import PRIVATE_FILE, PRIVATE_FOLDER, sweep_drafts, write_whole

MARK = "ircur_clip"  # A record has its format's version under this key. No file is deleted without it.
OWNER_FILE = ".daemon"  # In a camera's folder, it names the one daemon that may delete clips there.
KEEP_SUFFIX = ".keep"  # An empty file of this kind beside a clip keeps it for good.
MOST_RECORD_BYTES = 4 << 20
MEDIA_TYPES = {".mp4": "video/mp4", ".mkv": "video/x-matroska", ".jpg": "image/jpeg"}
_NAME = re.compile(r"(\d{8}T\d{6}\.\d{3}Z)\.(mp4|mkv|jpg|json|keep)", re.ASCII)


@dataclass(frozen=True)
class ClipStore:
    folder: Path
    most_bytes: float = math.inf
    # This is the daemon's id. Without one, nothing is deleted, and new clips are kept for good.
    owner: str | None = None

    def room(self) -> float:
        """The most bytes that the clips could ever take."""
        for folder in (self.folder, *self.folder.parents):
            with suppress(OSError):
                return min(self.most_bytes, shutil.disk_usage(folder).total)
        return self.most_bytes

    def claim(self, camera: str) -> None:
        """Name our daemon as the owner of the camera's folder, if that exists yet."""
        folder = self._folder_of(camera)
        if self.owner and folder.is_dir() and _owner_of(folder) != self.owner:
            write_whole(folder / OWNER_FILE, self.owner.encode(), PRIVATE_FILE)

    def own_folders(self) -> list[Path]:
        """A folder that nobody has claimed may be another daemon's, from a release that claimed none."""
        with os.scandir(self.folder) as entries:
            folders = [Path(entry) for entry in entries if entry.is_dir(follow_symlinks=False)]
        return [folder for folder in folders if self.owns(folder)]

    def owns(self, folder: Path) -> bool:
        return _owner_of(folder) == self.owner

    def new_path(self, camera: str, suffix: str, began: float) -> Path:
        """Named by the Unix time `began`, or by the next free millisecond."""
        for folder in (self.folder, self._folder_of(camera)):
            folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        self.claim(camera)
        moment = datetime.fromtimestamp(began, UTC)
        while True:
            path = folder / f"{moment:%Y%m%dT%H%M%S}.{moment.microsecond // 1000:03}Z{suffix}"
            if not any(os.path.lexists(path.with_suffix(each)) for each in (*MEDIA_TYPES, ".json")):
                return path
            moment += timedelta(milliseconds=1)

    def describe(self, clip: Path, record: dict[str, Any], picture: bytes | None) -> None:
        if self.owner is None:
            clip.with_suffix(KEEP_SUFFIX).touch(PRIVATE_FILE)
        text = json.dumps({MARK: 1, "file": clip.name} | record)
        write_whole(clip.with_suffix(".json"), text.encode(), PRIVATE_FILE)
        if picture:
            self.illustrate(clip, picture)

    def illustrate(self, clip: Path, picture: bytes) -> None:
        write_whole(clip.with_suffix(".jpg"), picture, PRIVATE_FILE)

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
        source, _, sender = camera.partition(":")
        is_text = not re.search("[\ud800-\udfff]", sender)
        return is_camera_name(source) and is_text and self._folder_of(camera).is_dir()

    def find(self, camera: str, name: str) -> Path | None:
        """Only a clip of ours, or its picture."""
        path = self._folder_of(camera) / name
        is_ours = _NAME.fullmatch(name) and path.suffix in MEDIA_TYPES and record_of(path.with_suffix(""))
        return path if is_ours and path.is_file() and not path.is_symlink() else None

    def _folder_of(self, camera: str) -> Path:
        return self.folder / file_name(camera)


def is_a_clips_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def delete_clip(clip: Path) -> None:
    """Its record goes last: without one, no file is ever deleted."""
    for suffix in (clip.suffix, ".jpg", KEEP_SUFFIX, ".json"):
        clip.with_suffix(suffix).unlink(missing_ok=True)


def size_of_clip(clip: Path) -> int:
    files = clip, clip.with_suffix(".jpg"), clip.with_suffix(".json")
    return sum(each.stat().st_size for each in files if each.exists())


def clips_in(folder: Path) -> dict[Path, int]:
    """The bytes of each clip that may be deleted, by its path without a suffix."""
    sweep_drafts(folder, _NAME.fullmatch)
    sizes = defaultdict[str, int](int)
    stems_by_suffix = defaultdict[str, set[str]](set)
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if named := _NAME.fullmatch(entry.name):
                stem, suffix = named.groups()
                # Another camera's process may just have deleted it.
                with suppress(FileNotFoundError):
                    sizes[stem] += entry.stat(follow_symlinks=False).st_size
                    stems_by_suffix[suffix].add(stem)
    return {folder / stem: sizes[stem] for stem in stems_by_suffix["json"] - stems_by_suffix["keep"]}


def _owner_of(folder: Path) -> str | None:
    """One that cannot be read counts as someone else."""
    try:
        return (folder / OWNER_FILE).read_text("ascii", "replace")
    except FileNotFoundError:
        return None
    except OSError:
        return ""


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
