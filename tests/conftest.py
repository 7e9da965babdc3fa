import os
import signal

import cv2
import pytest

from ircur.stream.compiling.warming_up import warm_up
from support.cameras import write_certificate
from support.videos import write_traffic

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
cv2.setNumThreads(1)
# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before the test processes start and before any deadline runs."""
    if not hasattr(session.config, "workerinput"):
        warm_up()


@pytest.fixture(scope="session", autouse=True)
def state_home(tmp_path_factory):
    """No test may leave state in the user's own folder."""
    os.environ["XDG_STATE_HOME"] = str(folder := tmp_path_factory.mktemp("state-home"))
    return folder


@pytest.fixture(scope="session")
def media(tmp_path_factory):
    return tmp_path_factory.mktemp("media")


@pytest.fixture(scope="session")
def clip(media):
    """50 frames at 10 a second."""
    return write_traffic(media / "clip.mp4")


@pytest.fixture(scope="session")
def long_clip(media):
    return write_traffic(media / "long.mp4", 100)


@pytest.fixture(scope="session")
def bystander(media):
    """A camera that must miss nothing while another has a fault."""
    return {"source": write_traffic(media / "bystander.mp4", fps=3), "loop": True}


@pytest.fixture(scope="session")
def pem(media):
    return write_certificate(media / "loopback.pem")


def pytest_collection_modifyitems(items):
    """Files that install or compile take minutes, and would leave one core idle at the end."""
    items.sort(
        key=lambda item: item.path.name not in ("test_installs.py", "test_starting.py", "test_opencv.py")
    )
