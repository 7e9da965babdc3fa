"""A worker's checkpoints, written beside the frames and never in their way."""

import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ircur.adapters.sinks.claiming import file_name, set_aside
from ircur.core.atomic_files import PRIVATE_FOLDER
from ircur.stream.checkpoint import archive
from ircur.stream.engine import Contents, Engine

log = logging.getLogger(__name__)


class Saver:
    def __init__(self, folder: Path, count: Callable[[str, str], None]) -> None:
        self._folder = folder
        self._count = count
        self._writer = ThreadPoolExecutor(1, "saver")
        self._writing: dict[str, Future[None]] = {}  # Each camera has at most one.
        self._failing = False
        self._left_in_place: set[str] = set()  # Cameras whose checkpoint is not ours to replace.

    def resume(self, camera: str, engine: Engine) -> None:
        path = self._path(camera)
        try:
            engine.adopt(Engine.load(path), max(time.time() - path.stat().st_mtime, 0) + 1)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, archive.NewerCheckpoint) as error:
            self._leave(camera, f"cannot use the checkpoint {path} ({getattr(error, 'strerror', error)})")
        except archive.CheckpointError as error:
            damage = str(error).partition(";")[0]
            try:
                self._fail(camera, f"{damage}; it is set aside as {set_aside(path).name}, and learning anew")
            except OSError as refusal:
                self._leave(camera, f"{damage}, and cannot be set aside ({refusal.strerror})")

    def save(self, camera: str, engine: Engine, last: bool = False) -> None:
        """Only a model that is ready is worth more than the checkpoint before, if there is one."""
        self._writing = {name: future for name, future in self._writing.items() if not future.done()}
        # `Path.exists` would raise in a locked folder.
        is_all_there_is = engine.state == "relearning" and not os.path.exists(self._path(camera))  # noqa: PTH110
        if (engine.state == "ready" or is_all_there_is) and (last or camera not in self._writing):
            self._writing[camera] = self._writer.submit(self._write, camera, engine.contents(whole=False))

    def discard(self, camera: str) -> None:
        """Senders come and go, and their files must not pile up."""
        if camera not in self._left_in_place:
            log.info("its sender has gone, so its checkpoint is deleted", extra={"camera": camera})
            self._writer.submit(self._path(camera).unlink, missing_ok=True)
        self._left_in_place.discard(camera)

    def finish(self) -> None:
        self._writer.shutdown()

    def _path(self, camera: str) -> Path:
        return self._folder / f"{file_name(camera)}.ircur"

    def _write(self, camera: str, contents: Contents) -> None:
        if camera in self._left_in_place and not self._may_replace(camera):
            self._count(camera, "checkpoint_failures")
            return
        self._left_in_place.discard(camera)
        try:
            self._folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            archive.write(self._path(camera), *contents)
        except OSError as error:
            problem = f"cannot write a checkpoint in {self._folder} ({error.strerror}); masks go on"
            self._fail(camera, None if self._failing else problem)
            self._failing = True
        else:
            self._count(camera, "checkpoints_written")
            self._failing = False

    def _may_replace(self, camera: str) -> bool:
        """Once it has been moved away, or can be read after all."""
        try:
            Engine.load(self._path(camera))
        except (OSError, archive.CheckpointError) as error:
            return isinstance(error, FileNotFoundError)
        return True

    def _leave(self, camera: str, problem: str) -> None:
        self._left_in_place.add(camera)
        self._fail(camera, f"{problem}; it is left in place, and the camera learns anew without saving")

    def _fail(self, camera: str, problem: str | None) -> None:
        self._count(camera, "checkpoint_failures")
        if problem:
            log.warning("%s", problem, extra={"camera": camera})
