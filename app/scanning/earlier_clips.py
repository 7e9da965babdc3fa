"""With `--overwrite`, the clips of an earlier scan give way to those of the same recordings' new one."""

import filecmp
from contextlib import suppress
from pathlib import Path

from ircur.scanning.clip_names import clips_by_origin, origins_of
from ircur.scanning.findings import Findings
from ircur.scanning.inputs import Inputs
from ircur.scanning.listing import counted
from ircur.scanning.recordings import Recording


def delete_earlier_clips(folder: Path, inputs: Inputs, findings: list[Findings]) -> list[str]:
    """Only those whose recording has just been scanned whole, since any other may be all that is left of it.

    Returns what there is to tell.
    """
    new = {clip for found in findings for each in found.sightings for clip in each.clips}
    scanned_whole = {found.path for found in findings if found.is_complete and not found.problems}
    sources = {
        path.resolve() for recording in inputs.recordings for path in recording.stills or [recording.path]
    }
    recordings = {
        origin: recording
        for recording in inputs.recordings
        if recording.path in scanned_whole
        for origin in origins_of(recording)
    }
    deleted = left = 0
    for origin, entries in clips_by_origin(folder).items():
        for entry in entries:
            for path in set(entry.iterdir() if entry.is_dir() else [entry]) - new:
                may_go = (
                    origin in recordings
                    and path.resolve() not in sources
                    and _can_be_made_again(path, recordings[origin])
                )
                if may_go:
                    path.unlink()
                    deleted += 1
                else:
                    left += 1
            if origin in recordings:
                with suppress(OSError):
                    entry.rmdir()  # This deletes only a folder that is empty.
    notes = []
    if deleted:
        notes.append(f"deleted {counted(deleted, 'clip')} of an earlier scan from {folder}")
    if left:
        why = "cut from recordings that were not scanned whole this time"
        notes.append(f"{folder} still holds {counted(left, 'clip')} of an earlier scan, {why}")
    return notes


def _can_be_made_again(clip: Path, recording: Recording) -> bool:
    """A copy of a picture can only as long as that same picture is on the card."""
    if not recording.stills:
        return clip.is_file()
    original = recording.path / clip.name
    return original.is_file() and filecmp.cmp(clip, original, shallow=False)
