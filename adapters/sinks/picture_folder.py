"""A PNG for each frame. Each carries our mark, since a name of digits does not tell a mask from a photo."""

import re
import struct
import zlib
from pathlib import Path

import cv2

from ircur.adapters.errors import UserError
from ircur.core.arrays import Array

LIKELY_FRAMES = 100_000  # Someone else's file with a lower number is refused before the run begins.
_HEADER_BYTES = 33  # A PNG's signature and its IHDR chunk, which must come first.
_TEXT = b"tEXtSoftware\0ircur"
_MARK = struct.pack(">I", len(_TEXT) - len(b"tEXt")) + _TEXT + struct.pack(">I", zlib.crc32(_TEXT))


class PictureFolder:
    def __init__(self, folder: Path, overwrite: bool) -> None:
        if folder.exists() and not folder.is_dir():
            raise UserError(f"{folder} is a file; give a folder, or a video's name such as masks.mkv")
        self.path = folder
        self.earlier_masks: list[Path] = []
        for path in sorted(folder.glob("*.png")):
            if not re.fullmatch(r"[0-9]{6,}", path.stem):
                continue
            if _is_our_mask(path):
                self.earlier_masks.append(path)
            elif path == self._path_of(int(path.stem)) and int(path.stem) < LIKELY_FRAMES:
                raise _in_the_way(path)
        if self.earlier_masks and not overwrite:
            raise UserError(f"{folder} already holds masks; choose another folder, or pass --overwrite")

    def write(self, picture: Array, seq: int, _seconds: float) -> None:
        # The earlier masks go only now, so that a run that never starts loses nothing.
        while self.earlier_masks:
            self.earlier_masks.pop().unlink(missing_ok=True)
        self.path.mkdir(parents=True, exist_ok=True)
        png = cv2.imencode(".png", picture)[1].tobytes()
        path = self._path_of(seq)
        try:
            file = path.open("xb")
        except FileExistsError:
            raise _in_the_way(path) from None
        try:
            with file:
                file.write(png[:_HEADER_BYTES] + _MARK + png[_HEADER_BYTES:])
        except OSError as error:
            path.unlink()
            raise UserError(f"cannot write {path}: {error.strerror}") from None

    def _path_of(self, seq: int) -> Path:
        return self.path / f"{seq:06d}.png"


def _is_our_mask(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES + len(_MARK)).endswith(_MARK)


def _in_the_way(path: Path) -> UserError:
    return UserError(
        f"{path} has the name of a mask, but not our mark, so it is never replaced; "
        "choose another folder, or move such files away"
    )
