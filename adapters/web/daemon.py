"""What the HTTP port needs of the daemon."""

from pathlib import Path
from typing import Any, Protocol

from ircur.adapters.sources.source import Frame
from ircur.core.arrays import Array

VIEWS = ("overlay", "mask", "background", "picture", "known")


class UnknownCamera(LookupError):
    """Raised by every method that takes a camera's name."""


class StaleChange(Exception):
    """The settings are no longer those that a change was meant for."""


class Daemon(Protocol):
    def healthy(self) -> bool: ...

    def metrics(self) -> bytes: ...

    def cameras(self) -> list[dict[str, Any]]: ...

    def details(self, name: str) -> dict[str, Any]: ...

    async def cameras_with_clips(self) -> list[str]: ...

    async def clips(self, name: str, limit: int, before: str | None) -> list[dict[str, Any]]: ...

    async def clip(self, name: str, file: str) -> Path | None: ...

    async def tune(self, name: str, changes: dict[str, Any] | None, revision: str | None) -> None:
        """None undoes all changes. After StaleChange, ValueError or OSError, nothing has changed."""

    async def relearn(self, name: str) -> None: ...

    async def picture(self, name: str, view: str, fresh: bool) -> Array | None:
        """BGR, or None if there is none for now. A `fresh` one waits for the next frame."""

    def push(self, name: str, frame: Frame | None) -> None:
        """None says that the publisher has gone."""
