"""OpenCV's wheels all install `cv2`, and ours, which has no windows, may have overwritten the user's."""

import re
import sys
import warnings
from functools import cache


@cache
def warn_of_a_clash() -> None:
    from importlib.metadata import distributions
    from pathlib import Path

    import cv2

    beside = [str(Path(cv2.__file__).parents[1])]
    found = {
        name: each.version
        for name in ("opencv-python", "opencv-contrib-python", "opencv-python-headless")
        for each in distributions(name=name, path=beside)
    }
    headless = found.pop("opencv-python-headless", None)
    if headless and found and re.search(r"GUI:\s+NONE", cv2.getBuildInformation()):
        (name, version) = found.popitem()
        pip = f"{sys.executable} -m pip"
        release = tuple(map(int, re.findall(r"\d+", version)[:2]))
        # An older one does not work with the NumPy 2 that was installed too.
        is_too_old = release < (4, 10)
        wanted = f"{name}==4.10.0.84" if is_too_old else f"{name}=={version}"
        warnings.warn(
            f"opencv-python-headless has overwritten your {name}, so cv2.imshow fails. To repair that, run: "
            f"{pip} uninstall -y opencv-python-headless && {pip} install --force-reinstall --no-deps "
            f"{wanted}",
            stacklevel=3,
        )
