"""The clips of a scan. A video is read once more, but not decoded; pictures are copied."""

import shutil
from collections import deque
from pathlib import Path

import av

from ircur.adapters.clips.clip_file import ClipFile, suffix_for
from ircur.adapters.clips.cutter import Cut, Cutter
from ircur.adapters.media.packets import Packet
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.core.atomic_files import Draft, replacing, sweep_drafts_of
from ircur.scanning.clip_names import ClipNames
from ircur.scanning.findings import Findings, Sighting
from ircur.scanning.recordings import Recording, ScanOptions


def save_clips(recording: Recording, options: ScanOptions, findings: Findings) -> Findings:
    """Returns the findings, with each event's clips and with whatever went wrong."""
    assert options.clips
    if recording.stills:
        _copy_pictures(options.clips, ClipNames(recording), findings)
    elif findings.sightings:
        _ClipFolder(options.clips, ClipNames(recording), findings).cut(options.camera.given_fps)
    return findings


def _copy_pictures(folder: Path, names: ClipNames, findings: Findings) -> None:
    """Each event gets a folder, in which its pictures keep their names."""
    for sighting in findings.sightings:
        own = folder / names.stem(sighting.start)
        for picture in sighting.files:
            copy = own / picture.name
            try:
                own.mkdir(exist_ok=True)
                sweep_drafts_of(copy)
                with replacing(copy) as draft:
                    shutil.copyfile(picture, draft)
                sighting.clips.append(copy)
            except OSError as error:
                findings.problems.append(f"cannot copy {picture} to {own}: {error.strerror}")
        if own.is_dir() and not any(own.iterdir()):
            own.rmdir()


class _ClipFolder:
    """The `Destination` of one video's clips."""

    def __init__(self, folder: Path, names: ClipNames, findings: Findings) -> None:
        self._folder = folder
        self._names = names
        self._findings = findings
        self._sightings: dict[Cut, Sighting] = {
            Cut(each.start, each.end): each for each in findings.sightings
        }
        self._drafts: dict[Cut, tuple[Draft, Path]] = {}
        self._failed: set[Cut] = set()

    def cut(self, fps: float | None) -> None:
        cutter = Cutter(self)
        reason = "no key frame comes before it"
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
        start = first.pts if self._sightings[cut].clips else cut.start
        path = self._folder / (self._names.stem(start) + suffix_for(first.coding))
        draft = Draft(path)
        self._drafts[cut] = draft, path
        return ClipFile(draft.path, first)

    def complete(self, cut: Cut, file: ClipFile) -> None:
        draft, path = self._drafts.pop(cut)
        draft.commit()
        self._sightings[cut].clips.append(path)

    def fail(self, cut: Cut, reason: str) -> None:
        if cut in self._drafts:
            draft, _ = self._drafts.pop(cut)
            draft.discard()
        if cut not in self._failed:
            self._failed.add(cut)
            clip = f"the clip of {self._findings.path} at {cut.start:.1f} s"
            self._findings.problems.append(f"cannot write {clip} in {self._folder}: {reason}")
