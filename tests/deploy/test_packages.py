"""The wheel and an install from git, with this Python and its dependencies."""

import os
import sys
import zipfile

import pytest

from support.cameras import RtspCamera
from support.machine import ROOT, copy_kernels, copy_sources, missing, program, succeeds
from support.videos import read_video


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_makes_masks_of_a_file_and_of_rtsp(origin, long_clip, clip, tmp_path):
    if origin == "wheel":  # the sdist, and the wheel from it
        succeeds([sys.executable, "-m", "build", "--outdir", tmp_path, copy_sources(tmp_path / "sources")])
        (package,) = tmp_path.glob("*.whl")
        names = zipfile.ZipFile(package).namelist()
        modules = [
            path for folder in ("core", "stream", "adapters", "app") for path in (ROOT / folder).rglob("*.py")
        ]
        assert len([name for name in names if name.endswith(".py")]) == len(modules)
        assert {"ircur/py.typed", "ircur/adapters/web/static/index.html"} <= set(names)
        assert {"ircur/scanning/report.html.jinja", "ircur/scanning/report.js"} <= set(names)
        assert all(name.startswith("ircur") for name in names)
    else:
        program("git", "git")
        package = (
            f"git+{ROOT.as_uri()}" if (ROOT / ".git").exists() else missing("a git checkout", "git clone")
        )
    target = tmp_path / "site"
    succeeds([sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, package])
    copy_kernels(target)
    with RtspCamera(long_clip) as camera:
        for source in (clip, camera.url):
            flags = ["--max-frames", "35", "--out", "masks.mkv", "--overwrite"]
            command = [sys.executable, target / "bin/ircur", "run", source, *flags]
            succeeds(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(target)})
            masks = read_video(tmp_path / "masks.mkv", "gray")
            assert (len(masks), masks[12].any(), masks[30][80:100].any()) == (35, False, True)
