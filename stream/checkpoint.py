"""The checkpoint file: a ZIP archive of a JSON header and arrays in NumPy's format, without pickle."""

import io
import json
import os
import tempfile
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ircur.core.compiled import Array

FORMAT = "ircur-checkpoint"
VERSION = 1
HEADER = "header.json"
MAX_HEADER_BYTES = 16 << 20
MAX_BYTES = 32 << 30  # unpacked: the longest window at the largest frame
_SIGNS_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, SyntaxError),
    *(EOFError, OSError, RuntimeError, ValueError, LookupError, TypeError, OverflowError),
)


class CheckpointError(ValueError):
    """A file is cut short, damaged, not a checkpoint, or from a newer release."""


def write(path: Path, header: dict[str, Any], arrays: Mapping[str, Array]) -> None:
    """Replace `path` atomically with a file that only its owner can read: it holds pictures."""
    try:
        handle, temporary = tempfile.mkstemp(prefix=f".{path.name}.", suffix=".partial", dir=path.parent)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    try:
        with os.fdopen(handle, "wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(HEADER, json.dumps({"format": FORMAT, "version": VERSION} | header))
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                        np.save(entry, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        Path(temporary).replace(path)
    except BaseException:
        Path(temporary).unlink(missing_ok=True)
        raise


def remove_leftovers(path: Path) -> None:
    """Delete what a writer of `path` left when it was killed."""
    for entry in path.parent.iterdir():
        if entry.name.startswith(f".{path.name}.") and entry.suffix == ".partial":
            entry.unlink(missing_ok=True)


@contextmanager
def opened(path: Path) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    """The header and the arrays. Whatever is found wrong with them inside the block is a CheckpointError."""
    with path.open("rb") as file:
        if file.read(2) != b"PK"[: max(0, path.stat().st_size)]:
            raise CheckpointError(f"{path} is not an ircur checkpoint; give a file that save() wrote")
        try:
            with zipfile.ZipFile(file) as archive:
                header = _header(archive, path)
                entries = [entry for entry in archive.infolist() if entry.filename != HEADER]
                if sum(entry.file_size for entry in entries) > MAX_BYTES:
                    raise ValueError("it is larger than any model")
                arrays = {entry.filename.removesuffix(".npy"): _array(archive, entry) for entry in entries}
            yield header, arrays
        except CheckpointError:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise CheckpointError(
                f"{path} is cut short or damaged ({error}); restore a copy, or start with a new model"
            ) from None


def _header(archive: zipfile.ZipFile, path: Path) -> dict[str, Any]:
    header = None
    if HEADER in archive.namelist() and archive.getinfo(HEADER).file_size <= MAX_HEADER_BYTES:
        header = json.loads(archive.read(HEADER))
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise CheckpointError(f"{path} is not an ircur checkpoint; give a file that save() wrote")
    if header["version"] > VERSION:
        raise CheckpointError(
            f"{path} has format {header['version']}, newer than our {VERSION}; upgrade ircur-stream"
        )
    return header


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Array:
    with io.BytesIO(archive.read(entry)) as file:  # whole, so that its checksum is tested first
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        if dtype.kind not in "biuf":
            raise ValueError(f"{entry.filename} does not hold numbers")
        return np.frombuffer(file.read(), dtype).reshape(shape)
