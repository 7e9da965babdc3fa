"""A command deletes or replaces only what it has made, and never an input."""

import shutil
from pathlib import Path

import cv2
import pytest

from ircur.adapters.errors import UserError
from ircur.adapters.messaging.curve import write_keys
from ircur.adapters.sinks.picture_folder import PictureFolder
from ircur.scanning.clip_names import ClipNames
from ircur.scanning.recordings import Recording
from support.daemon import ircur_command
from support.faults import small_disk
from support.scanning import scan
from support.videos import picture, read_video


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_our_own_masks_go(tmp_path):
    mask = picture(0)[..., 0]
    earlier = PictureFolder(tmp_path, overwrite=False)
    for seq in range(3):
        earlier.write(mask, seq, 0)
    cv2.imwrite(str(tmp_path / "20260501.png"), mask)
    later = PictureFolder(tmp_path, overwrite=True)
    later.write(mask, 0, 0)
    assert sorted(contents(tmp_path)) == ["000000.png", "20260501.png"]
    assert (cv2.imread(str(tmp_path / "000000.png"), cv2.IMREAD_UNCHANGED) == mask).all()
    with pytest.raises(UserError, match="never replaced"):
        later.write(mask, 20260501, 0)
    cv2.imwrite(str(tmp_path / "000007.png"), mask)
    with pytest.raises(UserError, match=r"000007\.png"):
        PictureFolder(tmp_path, overwrite=True)


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "clip.mp4", "--overlay=linked.mp4"],
        ["run", "clip.mp4", "--tracks=a.toml", "--config=a.toml"],
        ["run", "links", "--out=masks"],
        ["run", "masks/%06d.png", "--out=masks"],
        ["scan", "clip.mp4", "--csv=a.toml", "--config=a.toml"],
    ],
    ids=["hard link", "configuration", "linked frames", "numbered frames", "scan"],
)
def test_an_input_is_never_an_output(tmp_path, clip, arguments):
    shutil.copy(clip, tmp_path)
    (tmp_path / "linked.mp4").hardlink_to(tmp_path / "clip.mp4")
    (tmp_path / "a.toml").write_text('[cameras.a]\nsource = "whip:"\n')
    (tmp_path / "links").mkdir()
    masks = PictureFolder(tmp_path / "masks", overwrite=False)
    for seq in range(3):
        masks.write(picture(0)[..., 0], seq, 0)
        (tmp_path / f"links/{seq}.png").symlink_to(tmp_path / f"masks/{seq:06}.png")
    before = contents(tmp_path)
    done = ircur_command(*arguments, "--overwrite", cwd=tmp_path)
    assert (done.returncode, "one of the inputs" in done.stderr, contents(tmp_path)) == (1, True, before)


@pytest.mark.parametrize("has_earlier", [True, False])
def test_a_full_disk_leaves_the_earlier_files_or_none(tmp_path, clip, has_earlier):
    with small_disk(tmp_path, 0.1) as disk:
        for name in ("overlay.mp4", "masks.mkv", "tracks.txt") * has_earlier:
            (disk.path / name).write_text("earlier")
        disk.fill()
        before = contents(disk.path)
        flags = "--overlay=overlay.mp4", "--out=masks.mkv", "--tracks=tracks.txt", "--overwrite"
        done = ircur_command("run", clip, *flags, cwd=disk.path)
        assert (done.returncode, "No space left" in done.stderr) == (1, True)
        with pytest.raises(UserError, match="No space left"):
            write_keys(disk.path / "daemon")
        assert contents(disk.path) == before


def test_a_run_deletes_no_clip_however_many_there_are(tmp_path, clip):
    (tmp_path / "clips/door").mkdir(parents=True)
    old = tmp_path / "clips/door/20200101T000000.000Z.mp4"
    old.with_suffix(".json").write_text(f'{{"ircur_clip": 1, "file": "{old.name}", "end": 1}}')
    with old.open("wb") as sparse:
        sparse.truncate(11 * 10**9)
    ircur_command("run", clip, "--clips=clips", cwd=tmp_path)
    (new,) = tmp_path.glob("clips/camera/*.mp4")
    assert (old.exists(), len(read_video(new)) > 30, new.with_suffix(".keep").exists()) == (True,) * 3


def test_a_scan_replaces_its_earlier_clips_and_keeps_and_scans_whatever_else_is_there(tmp_path, clip):
    keep = tmp_path / "card/keep"
    keep.mkdir(parents=True)
    for name in ("a.mp4", "erased.mp4", "keep/favourite.mp4"):
        shutil.copy(clip, tmp_path / "card" / name)
    first = scan(tmp_path, "card", "--clips=card/keep", "--overwrite")[1]
    assert [Path(each["file"]).stem for each in first] == ["a", "erased", "favourite"]
    (tmp_path / "card/erased.mp4").unlink()
    done, _ = scan(
        tmp_path, "card", "--clips=card/keep", "--overwrite", "--ignore=[[[0,0],[1,0],[1,1],[0,1]]]"
    )
    assert {path.name for path in keep.iterdir()} == {"favourite.mp4", Path(first[1]["clips"][0]).name}
    assert ("deleted 2 clips" in done.stderr, "still holds 1 clip" in done.stderr) == (True, True)


def test_no_two_clips_get_one_name(tmp_path):
    """Among so many files of one name, six digits of a digest would not do."""
    names = [ClipNames(Recording(tmp_path / str(number) / "00.00.mp4", (), 1)) for number in range(20_000)]
    stems = [each.stem(2.0) for each in (*names, names[0])]
    assert len(set(stems)) == len(stems)
