"""Compiled kernels on disk.

numba's own cache reads only a folder that it can also write, so it cannot use kernels built into a
read-only install. It also misses a change in any file but the kernel's own, though a kernel holds
copies of the constants and kernels that it imports.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ircur.core.atomic_files import sweep_drafts_of, write_whole

COMPILING_NOTICE = (
    "ircur is compiling what it needs for this CPU; that takes about half a minute, and is kept"
)
PROGRESS_SECONDS = 4.0  # Progress is told at most this often.
SILENCE_SECONDS = 24.0  # A kernel that is first needed this long after the last notice passes in silence.
USUAL_KERNELS = 42  # A fixed camera needs about so many kernels, so they count as 100%.
HIGHEST_PERCENT = 95  # No more progress is claimed, since that count is only a guess.
PATIENCE_SECONDS = 60.0  # A process waits this long for another that is compiling the same kernel.

# This finds the module and the names of each `from ircur… import …`. No other form of import is seen.
_IMPORT = re.compile(r"^from (ircur[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class _Notice:
    """Tells the user why the start is slow. It warns, since only warnings show before logging is set up."""

    def __init__(self) -> None:
        self.wanted = True
        self.kernels = 0  # So many have been loaded or compiled.
        self._told_at: float | None = None

    def give(self) -> None:
        """Call this before a kernel is compiled."""
        if not self.wanted:
            return
        log = logging.getLogger(__name__)
        now = time.monotonic()
        if self._told_at is None:
            log.warning(COMPILING_NOTICE)
            self._told_at = now
        elif PROGRESS_SECONDS < now - self._told_at < SILENCE_SECONDS:
            percent = min(100 * self.kernels / USUAL_KERNELS, HIGHEST_PERCENT)
            log.warning("ircur is about %d%% compiled", percent)
            self._told_at = now


notice = _Notice()


class KernelCache(NullCache):  # type: ignore[misc]
    """Keeps a kernel in one file for each signature and CPU.

    A file is read from any of the folders, and written to the first that takes it. Whatever goes wrong, the
    kernel is just compiled again.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = function.__name__

    def load_overload(self, signature: object, context: Any) -> Any:
        context.refresh()
        notice.kernels += 1
        for folder in _folders():
            with suppress(Exception):
                if content := self._read(folder / self._file(signature, context)):
                    return CompileResult._rebuild(context, *pickle.loads(content))
        notice.give()
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        content = dumps(result._reduce())
        for folder in _folders():
            path = folder / self._file(signature, result.target_context)
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                sweep_drafts_of(path)
                write_whole(path, self._stamp(content) + b"\n" + content)
                return

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Hold the turn to compile the kernel. Another process that wants it waits, and then loads it."""
        import filelock  # It takes long to import, and is needed only while compiling.

        with ExitStack() as held:
            for folder in _folders():
                try:
                    folder.mkdir(parents=True, exist_ok=True)
                    path = folder / f"{self._module}.{self._name}.lock"
                    held.enter_context(filelock.FileLock(path, timeout=PATIENCE_SECONDS))
                except filelock.Timeout:
                    pass  # The other process may hang, so this one compiles the kernel too.
                except (OSError, NotImplementedError):
                    continue  # This folder is read-only, or takes no locks.
                break
            yield

    def has_any(self, context: Any) -> bool:
        for folder in _folders():
            with suppress(OSError):
                if any(map(self._read, folder.glob(f"{self._prefix(context)}-*.kernel"))):
                    return True
        return False

    def _read(self, path: Path) -> bytes | None:
        """The file's content, unless it is stale or damaged."""
        stamp, _, content = path.read_bytes().partition(b"\n")
        return content if stamp == self._stamp(content) else None

    def _prefix(self, context: Any) -> str:
        platform = context.codegen().magic_tuple(), numba.__version__, sys.version_info[:2]
        return f"{self._module}.{self._name}-{_digest(platform)}"

    def _file(self, signature: object, context: Any) -> str:
        return f"{self._prefix(context)}-{_digest(signature)}.kernel"

    def _stamp(self, content: bytes) -> bytes:
        """A digest of the source and of the content, since machine code that was cut short must never run."""
        return hashlib.sha256(_source_digest(self._module).encode() + content).hexdigest().encode()


def can_keep_kernels() -> bool:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return True
    return False


def _digest(value: object) -> str:
    return hashlib.sha256(str(value).encode()).hexdigest()[:16]


@cache
def _source_digest(module: str) -> str:
    """A digest of a module's source, and of every module of ours that it imports."""
    source = Path(str(sys.modules[module].__file__)).read_text("utf-8")
    imported = []
    for origin, names in _IMPORT.findall(source):
        for name in re.findall(r"\w+", names):
            is_a_module = f"{origin}.{name}" in sys.modules
            imported.append(f"{origin}.{name}" if is_a_module else origin)
    return _digest([source, *map(_source_digest, imported)])


def _folders() -> list[Path]:
    """Where kernels may be kept, the preferred folder first."""
    install = Path(__file__).parent
    # Each install has a folder of its own, so that different releases do not evict each other.
    own = Path("ircur", _digest(install))
    folders = [install / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, chosen / own)
    with suppress(RuntimeError):  # The user may have no home.
        folders.append((os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / own)
    return folders
