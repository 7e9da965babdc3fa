"""Installing beside a user's own OpenCV, whose windows must still open. This downloads from PyPI."""

import os
import re
import subprocess
import sys

import pytest

from support.machine import ROOT, copy_kernels, copy_sources, program, succeeds

pytestmark = pytest.mark.release
WINDOW = """
import cv2, numpy, ircur
mask = ircur.createBackgroundSubtractor().apply(numpy.zeros((60, 80, 3), "u1"))
cv2.imshow("mask", mask)
cv2.waitKey(200)
print(cv2.getWindowProperty("mask", cv2.WND_PROP_VISIBLE))
"""


@pytest.fixture
def display():
    with subprocess.Popen([program("Xvfb", "xvfb"), "-displayfd", "1"], stdout=subprocess.PIPE) as server:
        yield os.environ | {"DISPLAY": f":{int(server.stdout.readline())}"}
        server.terminate()


def test_the_readmes_command_keeps_the_window_and_a_clash_names_its_repair(display, tmp_path):
    (script,) = re.findall(r"python (deploy/\w+\.py)", (ROOT / "README.md").read_text("utf-8"))
    clone, python = copy_sources(tmp_path / "clone"), tmp_path / "venv/bin/python"
    succeeds([sys.executable, "-m", "venv", tmp_path / "venv"])
    quick = os.environ | {"PIP_NO_COMPILE": "0"}  # pip reads this variable the wrong way round
    succeeds([python, "-m", "pip", "install", "opencv-python"], env=quick)
    succeeds([python, script], cwd=clone, env=quick)
    copy_kernels(next((tmp_path / "venv/lib").glob("*/site-packages")))
    shown = succeeds([python, "-c", WINDOW], env=display)
    assert (shown.stdout.strip(), "overwritten" in shown.stderr) == ("1.0", False)

    succeeds([python, "-m", "pip", "install", "opencv-python-headless"])
    broken = subprocess.run([python, "-c", WINDOW], env=display, capture_output=True, text=True)
    (repair,) = re.findall(r"To repair that, run: (.*)", broken.stderr)
    assert broken.returncode
    succeeds(repair, shell=True)
    assert succeeds([python, "-c", WINDOW], env=display).stdout.strip() == "1.0"
