"""Install this clone into the running Python, and leave the OpenCV that it has alone.

pip knows OpenCV's four wheels as four packages, so a plain install lays ours over yours.
"""

import importlib.metadata
import importlib.util
import subprocess
import sys
import tomllib
from pathlib import Path

if not importlib.util.find_spec("cv2"):
    sys.exit(f"{sys.executable} has no OpenCV; use the Python that has it, or run: pip install .")

clone, pip = Path(__file__).resolve().parents[1], [sys.executable, "-m", "pip", "install"]
declared = tomllib.loads((clone / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
wanted = [each for each in declared if not each.startswith("opencv")]
if importlib.metadata.version("numpy").startswith("1."):  # an OpenCV that was built for it fails with NumPy 2
    wanted.append("numpy<2")
sys.exit(subprocess.call([*pip, *wanted]) or subprocess.call([*pip, "--no-deps", str(clone)]))
