"""The checkpoint file: a ZIP archive of a JSON header and arrays in NumPy's format, without pickle."""

import io
import json
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ircur.core.arrays import Array
from ircur.core.atomic_files import PRIVATE_FILE, replacing, sweep_drafts_of

FORMAT = "ircur-checkpoint"
VERSION = 3
HEADER = "header.json"
MAX_HEADER_BYTES = 16 << 20
_NPY_HEADER_BYTES = 1024
_SIGNS_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, SyntaxError),
    *(EOFError, OSError, RuntimeError, ValueError, LookupError, TypeError, ArithmeticError, struct.error),
)


class CheckpointError(ValueError):
    """A file is cut short, damaged, not a checkpoint, or from a newer release."""


class NewerCheckpoint(CheckpointError):
    """It is sound, so it must not be treated as damaged."""


def write(path: Path, header: dict[str, Any], arrays: Mapping[str, Array]) -> None:
    """Only its owner can read the file, since it holds pictures."""
    sweep_drafts_of(path)
    with replacing(path, PRIVATE_FILE) as draft, draft.open("wb") as file:
        pack(file, header, arrays, zipfile.ZIP_DEFLATED)


def pack(
    file: BinaryIO, header: dict[str, Any], arrays: Mapping[str, Array], packing: int = zipfile.ZIP_STORED
) -> None:
    with zipfile.ZipFile(file, "w", packing, compresslevel=1) as archive:
        archive.writestr(HEADER, json.dumps({"format": FORMAT, "version": VERSION} | header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)


class Entries:
    """A file's arrays. Each is unpacked only once it is known to be no larger than its place in the model."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.unread = {entry.filename: entry for entry in archive.infolist() if entry.filename != HEADER}

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self.unread

    def skip(self, prefix: str) -> None:
        self.unread = {name: entry for name, entry in self.unread.items() if not name.startswith(prefix)}

    def take(self, name: str, most_bytes: int, low: float, high: float, nan: bool = False) -> Array:
        """Kernels do not check their indices, so a file's numbers are checked here."""
        if name not in self:
            raise ValueError(f"{name} is missing")
        # Whole, so that its checksum is tested first.
        data = _unpacked(self._archive, self.unread.pop(f"{name}.npy"), most_bytes + _NPY_HEADER_BYTES)
        with io.BytesIO(data) as file:
            np.lib.format.read_magic(file)
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
            if dtype.kind not in "biuf":
                raise ValueError(f"{name} does not hold numbers")
            array = np.frombuffer(data, dtype, offset=file.tell()).reshape(
                shape, order="F" if by_columns else "C"
            )
        known = array[~np.isnan(array)] if nan else array
        if known.size and not low <= known.min().item() <= known.max().item() <= high:
            raise ValueError(f"{name} is out of range")
        return array

    def take_like(self, name: str, like: Array, low: float, high: float, nan: bool = False) -> Array:
        array = self.take(name, like.nbytes, low, high, nan)
        if (array.shape, array.dtype) != (like.shape, like.dtype):
            raise ValueError(f"{name} has the wrong shape or type")
        return array


@contextmanager
def opened(source: Path | bytes) -> Iterator[tuple[dict[str, Any], Entries]]:
    """The header and the arrays, all of which must be taken.

    Whatever is found wrong with them inside the block is a CheckpointError.
    """
    path = source if isinstance(source, Path) else "the pickled subtractor"
    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
        if not b"PK".startswith(file.read(2)):
            raise CheckpointError(f"{path} is not an ircur checkpoint; give a file that save() wrote")
        try:
            with zipfile.ZipFile(file) as archive:
                entries = Entries(archive)
                yield _header(archive, path), entries
                if entries.unread:
                    raise ValueError("it has an entry that is no part of a model")
        except CheckpointError:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise CheckpointError(
                f"{path} is cut short or damaged ({error}); restore a copy, or start with a new model"
            ) from None


def _header(archive: zipfile.ZipFile, path: Path | str) -> dict[str, Any]:
    header = None
    if HEADER in archive.namelist():
        header = json.loads(_unpacked(archive, archive.getinfo(HEADER), MAX_HEADER_BYTES))
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise CheckpointError(f"{path} is not an ircur checkpoint; give a file that save() wrote")
    if type(header["version"]) is not int or header["version"] < 1:
        raise ValueError("its version is impossible")
    if header["version"] > VERSION:
        raise NewerCheckpoint(
            f"{path} has format {header['version']}, newer than our {VERSION}; upgrade ircur-stream"
        )
    return header


def _unpacked(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, most_bytes: int) -> bytes:
    """Only deflate is unpacked in bounded steps, so only it is held to the size that the entry states."""
    if entry.file_size > most_bytes or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{entry.filename} is larger than the model allows, or packed in another way")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)
