"""An output that grows frame by frame, and takes an earlier file's place only once it is finished."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol, TypeVar

import av

from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import claim
from ircur.core.atomic_files import Draft


class StreamedFile:
    """A new file grows under its own name, so that what a killed run has written is there to be read."""

    def __init__(self, path: Path, overwrite: bool, is_usable: Callable[[Path], bool]) -> None:
        """`is_usable` tells whether a file that was cut short is still worth having."""
        claim(path, overwrite)
        self._path = path
        self._is_usable = is_usable
        self._draft: Draft | None = None
        self._is_new = False

    def begin(self) -> Path:
        """Returns where to write."""
        if self._path.is_file():
            self._draft = Draft(self._path)
            return self._draft.path
        self._is_new = not self._path.exists()
        return self._path

    def finish(self) -> None:
        if self._draft:
            self._draft.commit()

    def abandon(self) -> None:
        """After a failure there is the earlier file, a usable part of the new one, or none."""
        if self._draft:
            self._draft.discard()
        elif self._is_new and self._path.exists() and not self._is_usable(self._path):
            self._path.unlink()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Names the file in whatever goes wrong."""
        try:
            yield
        except BrokenPipeError:
            raise
        except (OSError, av.FFmpegError) as error:
            kept = "; the earlier one is kept" if self._draft else ""
            raise UserError(f"cannot write {self._path}: {error.strerror}{kept}") from None


class Output(Protocol):
    def close(self) -> None: ...

    def abandon(self) -> None: ...


AnyOutput = TypeVar("AnyOutput", bound=Output)


@contextmanager
def finishing(output: AnyOutput) -> Iterator[AnyOutput]:
    """Close it, or abandon it if anything goes wrong before it is closed."""
    try:
        yield output
        output.close()
    except BaseException:
        with suppress(OSError):
            output.abandon()
        raise
