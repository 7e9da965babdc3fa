"""The clips of a scan. A video is read once more, but not decoded; pictures are copied."""

import hashlib
import re
import shutil
from collections import deque
from pathlib import Path

import av

from ircur.adapters.clips.clip_file import ClipFile, suffix_for
from ircur.adapters.clips.cutter import Cut, Cutter
from ircur.adapters.clips.packets import Packet
from ircur.adapters.sinks.claiming import draft_of, drafting
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.scan.findings import Findings, Sighting

LONGEST_STEM = 150  # bytes
CLIP_STEM = re.compile(r".*-(?P<mark>[0-9a-f]{6})-\d+h\d\dm\d\d\.\d{3}s", re.DOTALL)


def mark_of(source: Path) -> str:
    """In the names of its clips, since a card has files of one name in many folders."""
    return hashlib.sha256(bytes(source.resolve())).hexdigest()[:6]


def copy_pictures(folder: Path, findings: Findings) -> None:
    """Each event gets a folder, in which its pictures keep their names."""
    for sighting in findings.sightings:
        own = folder / _stem(findings.path.resolve().name, findings.path, sighting.start)
        for picture in sighting.files:
            try:
                own.mkdir(exist_ok=True)
                with drafting(own / picture.name) as draft:
                    shutil.copyfile(picture, draft)
                sighting.clips.append(own / picture.name)
            except OSError as error:
                findings.problems.append(f"cannot copy {picture} to {own}: {error.strerror}")
        if own.is_dir() and not any(own.iterdir()):
            own.rmdir()


class ClipFolder:
    def __init__(self, folder: Path, findings: Findings) -> None:
        self._folder, self._findings = folder, findings
        self._sightings: dict[Cut, Sighting] = {}
        self._paths: dict[Cut, Path] = {}
        self._failed: set[Cut] = set()

    def cut(self, fps: float | None) -> None:
        cutter, reason = Cutter(self), "no key frame comes before it"
        self._sightings = {Cut(each.start, each.end): each for each in self._findings.sightings}
        waiting = deque(self._sightings)
        try:
            for packet in VideoFile(self._findings.path, fps, warns=False).packets():
                cutter.earliest_start = waiting[0].start if waiting else packet.pts
                cutter.add(packet)
                while waiting and waiting[0].start <= packet.pts + 1e-3:
                    cutter.begin(waiting.popleft())
        except (av.FFmpegError, ValueError) as error:
            reason = str(error)
        cutter.interrupt()
        for cut, sighting in self._sightings.items():
            if not sighting.clips:
                self.fail(cut, reason)

    def open(self, cut: Cut, first: Packet) -> ClipFile:
        """A second part, as where the frames' size changes, is named by its own start."""
        source, start = self._findings.path, first.pts if self._sightings[cut].clips else cut.start
        self._paths[cut] = path = self._folder / (
            _stem(source.stem, source, start) + suffix_for(first.coding)
        )
        draft_of(path).unlink(missing_ok=True)
        return ClipFile(draft_of(path), first, 0o666)

    def complete(self, cut: Cut, file: ClipFile) -> None:
        self._sightings[cut].clips.append(file.path.replace(self._paths[cut]))

    def fail(self, cut: Cut, reason: str) -> None:
        if cut in self._paths:
            draft_of(self._paths[cut]).unlink(missing_ok=True)
        if cut not in self._failed:
            self._failed.add(cut)
            clip = f"the clip of {self._findings.path} at {cut.start:.1f} s"
            self._findings.problems.append(f"cannot write {clip} in {self._folder}: {reason}")


def _stem(name: str, source: Path, start: float) -> str:
    minutes, seconds = divmod(round(max(start, 0), 3), 60)
    short = name.encode(errors="replace")[:LONGEST_STEM].decode(errors="ignore")
    return f"{short}-{mark_of(source)}-{minutes // 60:02.0f}h{minutes % 60:02.0f}m{seconds:06.3f}s"
