"""A worker's checkpoints, written beside the frames and never in their way."""

import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from ircur.adapters.sinks.claiming import file_name, set_aside
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Contents, Engine

log = logging.getLogger(__name__)


class Saver:
    def __init__(self, folder: Path, count: Callable[[str, str], None]) -> None:
        self._folder, self._count = folder, count
        self._writer = ThreadPoolExecutor(1, "saver")
        self._writing: dict[str, Future[None]] = {}  # one for each camera, at most
        self._failing = False

    def resume(self, camera: str, engine: Engine) -> None:
        path = self._path(camera)
        with suppress(OSError):
            archive.remove_leftovers(path)
        try:
            engine.adopt(Engine.load(path), max(time.time() - path.stat().st_mtime, 0) + 1)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            self._fail(camera, f"cannot read the checkpoint {path} ({error.strerror}); learning anew")
        except archive.CheckpointError as error:
            self._fail(camera, f"{str(error).partition(';')[0]}; {set_aside(path)}, and learning anew")

    def save(self, camera: str, engine: Engine, last: bool = False) -> None:
        """Only a model that is ready is worth more than the checkpoint before, if there is one."""
        self._writing = {name: future for name, future in self._writing.items() if not future.done()}
        # `Path.exists` would raise in a locked folder.
        is_all_there_is = engine.state == "relearning" and not os.path.exists(self._path(camera))  # noqa: PTH110
        if (engine.state == "ready" or is_all_there_is) and (last or camera not in self._writing):
            self._writing[camera] = self._writer.submit(self._write, camera, engine.contents(whole=False))

    def discard(self, camera: str) -> None:
        """Senders come and go, and their files must not pile up."""
        self._writer.submit(self._path(camera).unlink, missing_ok=True)

    def finish(self) -> None:
        self._writer.shutdown()

    def _path(self, camera: str) -> Path:
        return self._folder / f"{file_name(camera)}.ircur"

    def _write(self, camera: str, contents: Contents) -> None:
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            archive.write(self._path(camera), *contents)
        except OSError as error:
            problem = f"cannot write a checkpoint in {self._folder} ({error.strerror}); masks go on"
            self._fail(camera, None if self._failing else problem)
            self._failing = True
        else:
            self._count(camera, "checkpoints_written")
            self._failing = False

    def _fail(self, camera: str, problem: str | None) -> None:
        self._count(camera, "checkpoint_failures")
        if problem:
            log.warning("%s", problem, extra={"camera": camera})
