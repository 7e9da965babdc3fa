"""Text files as people save them."""

import codecs
import os
from pathlib import Path

from ircur.adapters.errors import UserError

MAX_BYTES = 16 << 20  # A configuration of 10,000 cameras takes about 2 MB.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, alias: str | None = None) -> str:
    """UTF-8, -16 or -32, without its byte-order mark and with plain newlines.

    With an `alias`, a path that leads to no file is not shown: it may be the secret, typed in its place.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        if alias and not os.path.exists(path):  # noqa: PTH110
            fix = "it takes the path of a file, not what is in that"
            raise UserError(f"cannot read {alias}: {error.strerror}; {fix}") from None
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise UserError(f"{path} is larger than {MAX_BYTES >> 20} MB; is it the right file?")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:200]:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        likely = 'it seems to be in a Windows code page ("ANSI"), and does not say which'
        cause = likely if encoding == "utf-8" else "it is cut short, or mixes two encodings"
        raise UserError(f"{path}, line {line}: the encoding is unclear: {cause}; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_secret(what: str, value: str | None, file: Path | None, variable: str | None) -> str | None:
    """A secret from whichever of its three places is given. Spaces may be part of it; line ends are not."""
    if sum(place is not None for place in (value, file, variable)) > 1:
        raise UserError(f"give only one of {what}, {what}_file and {what}_env")
    if variable is not None:
        if not os.environ.get(variable):
            raise UserError(
                f"the environment variable that {what}_env names is empty or not set; export it first"
            )
        return os.environ[variable]
    if file is None:
        return value
    lines = [line for line in read_text(file, f"{what}_file").split("\n") if line.strip()]
    if not lines:
        raise UserError(f"{file} is empty; put the {what} in it")
    if len(lines) > 1:
        raise UserError(f"{file} must hold the {what} on one line, but has {len(lines)}")
    return lines[0]
