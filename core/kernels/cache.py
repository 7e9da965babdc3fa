"""Compiled kernels on disk.

numba's own cache reads only a folder that it can also write, so it cannot use kernels built into a
read-only install. It also misses a change in any file but the kernel's own, though a kernel holds
copies of the constants and kernels that it imports.
"""

import hashlib
import logging
import math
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

_IMPORT = re.compile(r"^from (ircur[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class _Notice:
    """Warnings, since those are what shows while logging is not configured."""

    def __init__(self) -> None:
        self.wanted, self.kernels, self._told_at = True, 0, -math.inf

    def give(self) -> None:
        """Before a kernel is compiled. One that is first needed long after the others passes in silence."""
        log, waited = logging.getLogger(__name__), time.monotonic() - self._told_at
        if self.wanted and waited == math.inf:
            log.warning(COMPILING_NOTICE)
        elif self.wanted and PROGRESS_SECONDS < waited < 6 * PROGRESS_SECONDS:
            log.warning("ircur is about %d%% compiled", min(100 * self.kernels / USUAL_KERNELS, 95))
        else:
            return
        self._told_at = time.monotonic()


COMPILING_NOTICE = (
    "ircur is compiling what it needs for this CPU; that takes about half a minute, and is kept"
)
PROGRESS_SECONDS = 4.0
USUAL_KERNELS = 42  # that a fixed camera needs
PATIENCE_SECONDS = 60.0  # with another process that is compiling the same kernel
notice = _Notice()


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each signature and CPU. It is read from any of the folders, and written to the first
    that takes it. Whatever goes wrong, the kernel is just compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__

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
        """Covers the content too: machine code from a file cut by a power failure must never run."""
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
    """Of a module's source, and of all of ours that it imports."""
    source = Path(str(sys.modules[module].__file__)).read_text("utf-8")
    imported = [
        f"{origin}.{name}" if f"{origin}.{name}" in sys.modules else origin
        for origin, names in _IMPORT.findall(source)
        for name in re.findall(r"\w+", names)
    ]
    return _digest([source, *map(_source_digest, imported)])


def _folders() -> list[Path]:
    install = Path(__file__).parent
    own = Path("ircur", _digest(install))  # installs of different releases must not evict each other
    folders = [install / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, chosen / own)
    with suppress(RuntimeError):  # a user without a home
        folders.append((os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / own)
    return folders
