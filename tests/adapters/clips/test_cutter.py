"""Which packets a clip gets."""

from dataclasses import replace

import pytest

from ircur.adapters.clips import cutter
from ircur.adapters.clips.clip_file import ClipFile
from ircur.adapters.sources.files.video_file import VideoFile
from support.videos import read_video


class Folder:
    def __init__(self, path):
        self.path, self.files = path, []

    def open(self, _cut, first):
        return ClipFile(self.path / f"{first.pts}.mp4", first)

    def complete(self, _cut, file):
        self.files.append(file)

    def fail(self, _cut, reason):
        pytest.fail(reason)


@pytest.fixture
def packets(long_clip):
    return list(VideoFile(long_clip).packets())


def test_a_long_event_is_cut_into_parts_that_lose_nothing(tmp_path, packets):
    cutting = cutter.Cutter(folder := Folder(tmp_path), part_seconds=20)
    for packet in packets:
        cutting.add(packet)
        if packet.pts == 10:
            cutting.begin(cutter.Cut(10, 60))
    assert [(file.start, file.end) for file in folder.files] == [(7, 26.9), (27, 46.9), (47, 62)]
    assert sum(len(read_video(file.path)) for file in folder.files) == 551


def test_memory_is_bounded_where_no_key_frame_comes(tmp_path, packets):
    cutting, large = cutter.Cutter(Folder(tmp_path)), replace(packets[1], parts=(bytes(1 << 20),))
    cutting.add(packets[0])
    for _ in range(100):
        cutting.add(large)
        assert sum(each.size for group in cutting._groups for each in group) <= cutter.MOST_HELD_BYTES
