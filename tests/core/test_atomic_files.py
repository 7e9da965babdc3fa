import subprocess
import sys

import pytest

from ircur.core.atomic_files import Draft, replacing, sweep_drafts_of, write_whole


def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (path := tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"a.csv": "earlier"}


def test_a_link_a_long_name_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / ("ü" * 125), tmp_path / "link"
    real.touch(0o640)
    link.symlink_to(real)
    write_whole(link, b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o640)


def test_only_our_own_draft_is_swept_and_only_once_its_writer_is_dead(tmp_path):
    path, foreign = tmp_path / "a.csv", tmp_path / ".film.x1.partial"
    foreign.touch()
    program = "import os, pathlib, sys; from ircur.core.atomic_files import Draft; "
    subprocess.run([sys.executable, "-c", f"{program}Draft(pathlib.Path(sys.argv[1])); os._exit(0)", path])
    living = Draft(path)
    assert len(list(tmp_path.iterdir())) == 3
    sweep_drafts_of(path)
    assert set(tmp_path.iterdir()) == {foreign, living.path}
    living.discard()
