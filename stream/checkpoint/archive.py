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
from ircur.stream.state.entries import Entries, unpacked

FORMAT = "ircur-checkpoint"
VERSION = 4
HEADER = "header.json"
MAX_HEADER_BYTES = 16 << 20
# The ZIP reader, NumPy's parser of headers and our own checks raise all of these on damaged bytes.
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    tokenize.TokenError,
    SyntaxError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    LookupError,
    TypeError,
    ArithmeticError,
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
                entries = Entries(archive, header=HEADER)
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
        header = json.loads(unpacked(archive, archive.getinfo(HEADER), MAX_HEADER_BYTES))
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise CheckpointError(f"{path} is not an ircur checkpoint; give a file that save() wrote")
    if type(header["version"]) is not int or header["version"] < 1:
        raise ValueError("its version is impossible")
    if header["version"] > VERSION:
        raise NewerCheckpoint(
            f"{path} has format {header['version']}, newer than our {VERSION}; upgrade ircur-stream"
        )
    return header
