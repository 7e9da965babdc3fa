"""A PNG for each frame."""

import re
from pathlib import Path

import cv2

from ircur.adapters.errors import UserError
from ircur.core.compiled import Array


class PictureFolder:
    def __init__(self, folder: Path, overwrite: bool) -> None:
        if folder.exists() and not folder.is_dir():
            raise UserError(f"{folder} is a file; give a folder, or a video's name such as masks.mkv")
        self.path = folder
        self._old = [path for path in folder.glob("*.png") if re.fullmatch(r"\d{6,}", path.stem)]
        if self._old and not overwrite:
            raise UserError(f"{folder} already holds masks; choose another folder, or pass --overwrite")

    def write(self, picture: Array, seq: int, _seconds: float) -> None:
        while self._old:  # only now, so that a run that never starts loses nothing
            self._old.pop().unlink(missing_ok=True)
        self.path.mkdir(parents=True, exist_ok=True)
        (self.path / f"{seq:06d}.png").write_bytes(cv2.imencode(".png", picture)[1].tobytes())

    def close(self) -> None:
        """Each file is whole once it is written."""
