"""other_cpu.py COMMAND...: compares the masks of the Python that COMMAND starts with our own."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ircur.adapters.demo_scene import DemoScene
from support.scenes import overlap
from support.videos import read_video, write_video

LEAST_OVERLAP = 0.99  # sums are added in another order there, so single pixels may differ
LIBRARY = """
import platform, sys, numpy, ircur
subtractor = ircur.Subtractor(fps=10)
numpy.save(sys.argv[2], [subtractor.apply(frame) for frame in numpy.load(sys.argv[1])])
print(platform.machine())
"""


def masks_of(python, folder):
    subprocess.run([*python, "-c", LIBRARY, folder / "frames.npy", folder / "masks.npy"], check=True)
    run = ["-m", "ircur", "run", folder / "clip.mp4", "--out", folder / "masks.mkv", "--overwrite"]
    subprocess.run([*python, *run], check=True)
    return np.load(folder / "masks.npy"), np.array(read_video(folder / "masks.mkv", "gray"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scene = DemoScene()
        frames = [scene.frame(index / 10)[0] for index in range(140)]
        np.save(Path(name, "frames.npy"), frames)
        write_video(Path(name, "clip.mp4"), frames)
        ours, theirs = masks_of([sys.executable], Path(name)), masks_of(sys.argv[1:], Path(name))
    shares = [overlap(*pair) for pair in zip(ours, theirs, strict=True)]
    print("the masks overlap by {:.4f} from the library, and {:.4f} from ircur run".format(*shares))
    sys.exit(int(min(shares) < LEAST_OVERLAP))
