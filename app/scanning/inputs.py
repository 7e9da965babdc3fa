"""What there is to scan under the paths that were given."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ircur.adapters.errors import UserError
from ircur.adapters.sources.files.image_folder import SUFFIXES, VIDEO_SUFFIXES, natural_order
from ircur.scanning.clip_names import origin_in, origins_of
from ircur.scanning.recordings import Recording

MOST_FILES = 1_000_000
_SNIFFED_BYTES = 400


@dataclass
class Inputs:
    recordings: list[Recording] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)  # These are neither video nor picture.
    # An earlier scan has cut these from one of the recordings.
    clips: list[Path] = field(default_factory=list)
    files: set[Path] = field(default_factory=set)  # These are all files, with their links resolved.


def find_inputs(paths: list[Path]) -> Inputs:
    inputs = Inputs()
    stills = defaultdict[Path, dict[Path, int]](dict)
    for given in paths:
        for path in _files_under(given, inputs.problems):
            try:
                size = path.stat().st_size
                real = path.resolve()
                is_file = path.is_file()
            except OSError as error:
                is_url = re.match(r"\w{2,}:/", str(path))
                cause = "scan reads files; watch a camera with `ircur run`" if is_url else error.strerror
                inputs.problems.append(f"cannot read {path}: {cause}")
                continue
            if real in inputs.files:
                continue
            inputs.files.add(real)
            if len(inputs.files) > MOST_FILES:
                raise UserError(f"there are more than {MOST_FILES:,} files; scan fewer folders at a time")
            suffix = path.suffix.lower()
            is_named = path == given
            if not is_file or (
                path.name.startswith(".") and not is_named
            ):  # Hidden files are left out, since macOS leaves one beside each file.
                inputs.others.append(path)
            elif suffix in SUFFIXES:
                stills[path.parent][path] = size
            elif is_named or suffix in VIDEO_SUFFIXES or _begins_like_a_video(path):
                inputs.recordings.append(Recording(path, (), size))
            else:
                inputs.others.append(path)
    inputs.recordings += [
        Recording(folder, tuple(sizes), sum(sizes.values())) for folder, sizes in stills.items()
    ]
    _leave_out_clips(inputs, paths)
    return inputs


def _leave_out_clips(inputs: Inputs, named: list[Path]) -> None:
    """Or each of their events would be told twice."""
    origins = {origin for recording in inputs.recordings for origin in origins_of(recording)}
    clips = {
        recording.path for recording in inputs.recordings if origin_in(recording.path.name) in origins
    }.difference(named)
    inputs.recordings = [recording for recording in inputs.recordings if recording.path not in clips]
    inputs.clips = sorted(clips)


def _files_under(path: Path, problems: list[str]) -> Iterator[Path]:
    if not os.path.isdir(path):  # noqa: PTH112, as Path's raises for a long name
        yield path
        return
    seen: set[Path] = set()
    for folder, folders, names in os.walk(
        path,
        onerror=lambda error: problems.append(f"cannot read {error.filename}: {error.strerror}"),
        followlinks=True,
    ):
        real = Path(folder).resolve()
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders.sort(key=natural_order)
        yield from (Path(folder, name) for name in sorted(names, key=natural_order))


def _begins_like_a_video(path: Path) -> bool:
    """Recorders invent their own suffixes."""
    try:
        with path.open("rb") as file:
            head = file.read(_SNIFFED_BYTES)
    except OSError:
        return True  # Its scan will tell why.
    is_mp4 = head[4:8] == b"ftyp" and head[8:12] not in (b"heic", b"avif", b"mif1", b"M4A ", b"crx ")
    is_transport_stream = head[::188] == b"GGG"
    return is_mp4 or is_transport_stream or head[8:12] == b"AVI " or head.startswith(b"\x1a\x45\xdf\xa3")
