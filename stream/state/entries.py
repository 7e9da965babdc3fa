"""The arrays of a checkpoint as they are read. Kernels check no index, so the numbers are checked here."""

import io
import zipfile

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.state.limits import Limits

_NPY_HEADER_BYTES = 1024  # NumPy's own header is never longer than this.


class Entries:
    """A file's arrays. Each is unpacked only once it is known to be no larger than its place in the model."""

    def __init__(self, archive: zipfile.ZipFile, header: str) -> None:
        """`header` names the one file in the archive that is no array."""
        self._archive = archive
        self.unread = {entry.filename: entry for entry in archive.infolist() if entry.filename != header}

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self.unread

    def skip(self, prefix: str) -> None:
        """Count all entries whose names begin with `prefix` as read."""
        self.unread = {name: entry for name, entry in self.unread.items() if not name.startswith(prefix)}

    def take(self, name: str, most_bytes: int, limits: Limits) -> Array:
        """Return a read-only array of any shape, or raise a ValueError that says what is wrong with it."""
        if name not in self:
            raise ValueError(f"{name} is missing")
        # The entry is unpacked whole, so that its checksum is tested before it is parsed.
        data = unpacked(self._archive, self.unread.pop(f"{name}.npy"), most_bytes + _NPY_HEADER_BYTES)
        with io.BytesIO(data) as file:
            np.lib.format.read_magic(file)
            shape, is_by_columns, dtype = np.lib.format.read_array_header_1_0(file)
            if dtype.kind not in "biuf":
                raise ValueError(f"{name} does not hold numbers")
            values = np.frombuffer(data, dtype, offset=file.tell())
        array = values.reshape(shape, order="F" if is_by_columns else "C")
        if not limits.hold_for(array):
            raise ValueError(f"{name} is out of range")
        return array

    def take_like(self, name: str, like: Array, limits: Limits) -> Array:
        """Return a read-only array that has the shape and the type of `like`."""
        array = self.take(name, like.nbytes, limits)
        if (array.shape, array.dtype) != (like.shape, like.dtype):
            raise ValueError(f"{name} has the wrong shape or type")
        return array


def unpacked(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, most_bytes: int) -> bytes:
    """Only deflate is unpacked in bounded steps, so only it is held to the size that the entry states."""
    if entry.file_size > most_bytes or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{entry.filename} is larger than the model allows, or packed in another way")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)
