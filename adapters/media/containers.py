"""Opening FFmpeg's containers for reading, alike in every PyAV that we support."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

# Before release 19, a title that is not UTF-8 is an error unless this is given. From it on, giving it is.
_LENIENT_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def open_input(file: Any, **arguments: Any) -> InputContainer:
    container: InputContainer = av.open(file, "r", **(arguments | _LENIENT_METADATA))
    return container


def open_file(path: Path) -> InputContainer:
    # The prefix keeps a name with a colon a name, and the list keeps a playlist off the network.
    return open_input(f"file:{path}", options={"protocol_whitelist": "file"})


def has_a_picture(path: Path) -> bool:
    """Raises OSError if the file cannot be read, which says nothing of what is in it."""
    path.open("rb").close()
    with suppress(av.FFmpegError, ValueError), open_file(path) as container:
        return any(packet.size for packet in container.demux())
    return False
