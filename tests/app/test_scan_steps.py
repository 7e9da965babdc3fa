"""A scan loses no event to a limit, or to a failure in one of its steps."""

import os

import numpy as np
import pytest
from PIL import Image

from ircur.adapters.sources.files.stills import LONGEST_SIDE, read_still
from ircur.options import CameraOptions
from ircur.scanning import collecting, running, steps, video
from ircur.scanning.listing import places
from ircur.scanning.recordings import Recording, ScanOptions, Span
from support.videos import picture, write_video


def test_a_place_that_is_first_touched_after_the_limit_of_details_is_still_listed(tmp_path, monkeypatch):
    def frame(now):
        image = picture(now)
        if now > 16:
            image[10:35, round(20 * (now - 16)) :][:, :20] = (200, 60, 30)
        return image

    monkeypatch.setattr(collecting, "MOST_DETAILS", 1)
    path = write_video(tmp_path / "busy.mp4", (frame(number / 10) for number in range(200)))
    zones = {"street": [[0, 0.5], [1, 0.5], [1, 1], [0, 1]], "porch": [[0, 0], [1, 0], [1, 0.4], [0, 0.4]]}
    options = ScanOptions(CameraOptions(source="demo:", zones=zones, quiet_seconds=9), False, None, None)
    found = video.scan_video(Span(path, (), 20), options, 1, lambda _: True)
    (sighting,) = found.sightings
    assert (places(sighting, "zone"), sighting.details_left_out > 0) == (["porch", "street"], True)
    assert f"{sighting.details_left_out} details" in found.notes[0]


class Failing:
    """In place of the task that cuts clips. It fails in the worker, when that unpickles it."""

    def __init__(self, *call):
        self._call = call

    def __call__(self):
        raise AssertionError("it is never unpickled")

    def __reduce__(self):
        return self._call


@pytest.mark.parametrize("task", [divmod, Failing(os._exit, (1,))], ids=["an error", "a crash"])
def test_the_events_outlast_a_failure_while_clips_are_cut(tmp_path, clip, monkeypatch, task):
    monkeypatch.setattr(steps, "save_clips", task)
    scan = running.Scan(
        [Recording(clip, (), 1)], ScanOptions(CameraOptions(source="demo:"), False, tmp_path, None)
    )
    (found,) = scan.findings(lambda _: None)
    assert (len(found.sightings), "cannot write the clips" in found.problems[0]) == (1, True)


@pytest.mark.parametrize("size", [(2000, 1500), (4000, 3000), (1000, 750), (1300, 2600)])
def test_a_still_is_judged_at_its_full_working_size(tmp_path, size):
    Image.fromarray(np.zeros((*size[::-1], 3), np.uint8)).save(tmp_path / "a.jpg")
    assert max(read_still(tmp_path / "a.jpg")[0].shape) == LONGEST_SIDE
