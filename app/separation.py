"""The paper's video experiment: one decomposition of a whole recording."""

import mmap
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import cv2
import numpy as np

from ircur.adapters import drawing
from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import claim, refuse_inputs
from ircur.adapters.sinks.playback import Playback
from ircur.adapters.sinks.streamed_file import finishing
from ircur.adapters.sinks.video_writer import VideoWriter
from ircur.adapters.sources.opening import recording
from ircur.adapters.sources.source import Frame
from ircur.core.arrays import Array
from ircur.core.atomic_files import write_whole
from ircur.core.solver import decompose

SHEET_ROWS = 6  # The contact sheet shows so many frames.
SHEET_SIZE = 400  # Each of its pictures fits into so many pixels.
SPARE_DISK_BYTES = 256 << 20


@dataclass(frozen=True)
class Separated:
    frames: int
    iterations: int
    seconds: float


def separate(
    video: Path,
    out: Path,
    overwrite: bool,
    rank: int,
    resample: bool,
    max_size: int,
    progress: Callable[[str, int | None], None],
) -> Separated:
    """The frames wait in an unnamed file in `out`, as the columns of D."""
    source = recording(video)
    names = [out / name for name in ("background.mp4", "foreground.mp4", "contact-sheet.png")]
    refuse_inputs(names, video.iterdir() if video.is_dir() else [video])
    writers = [VideoWriter(name, overwrite, source.description) for name in names[:2]]
    claim(names[2], overwrite)
    with tempfile.TemporaryFile(dir=out) as spool, finishing(writers[0]), finishing(writers[1]):
        times: list[float] = []
        playback = Playback(live=False)
        for frame, picture in _same_size(source.frames(), max_size):
            if shutil.disk_usage(out).free < SPARE_DISK_BYTES:
                raise UserError(f"{out} has no room for the frames; lower --max-size, or choose another disk")
            spool.write(picture.data)
            times.append(playback.seconds(frame, 1 / (source.description.fps or 25)))
            progress("reading", source.description.frames)
        spool.flush()
        with _mapped(spool) as mapping:
            frames = np.frombuffer(mapping, np.uint8).reshape(len(times), *picture.shape)
            started = time.perf_counter()
            parts = decompose(frames.reshape(len(times), -1).T, rank, resample=resample)
            seconds = time.perf_counter() - started
            (W, sigma, Vt) = parts.svd()
            basis = np.ascontiguousarray((W * sigma).T, np.float32)
            rows = []
            shown = set(np.linspace(0, len(times) - 1, SHEET_ROWS).round().astype(int).tolist())
            for j, moment in enumerate(times):
                column = Vt[:, j].astype(np.float32) @ basis + 0.5
                background = column.clip(0, 255).astype(np.uint8).reshape(picture.shape)
                pictures = background, cv2.absdiff(frames[j], background)
                for writer, part in zip(writers, pictures, strict=True):
                    writer.write(part, j, moment)
                if j in shown:
                    rows.append(
                        np.hstack([drawing.to_bgr(part, SHEET_SIZE) for part in (frames[j], *pictures)])
                    )
                progress("writing", len(times))
    write_whole(names[2], cv2.imencode(".png", np.vstack(rows))[1].tobytes())
    return Separated(len(times), len(parts.errors), seconds)


def _same_size(frames: Iterable[object], max_size: int) -> Iterator[tuple[Frame, Array]]:
    size = None
    for frame in frames:
        assert isinstance(frame, Frame)
        picture = drawing.to_bgr(frame.image, max_size)
        size = size or picture.shape[1::-1]
        yield frame, cv2.resize(picture, size)


@contextmanager
def _mapped(file: IO[bytes]) -> Iterator[mmap.mmap]:
    """A mapping whose pages are handed back as they are read, so that the process stays small."""
    mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    done = threading.Event()

    def release() -> None:
        while hasattr(mmap, "MADV_DONTNEED") and not done.wait(0.02):
            mapping.madvise(mmap.MADV_DONTNEED)

    threading.Thread(target=release, daemon=True).start()
    try:
        yield mapping
    finally:
        done.set()
