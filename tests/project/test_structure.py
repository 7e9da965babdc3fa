import ast
import subprocess
import sys

import pytest

import ircur
from support.machine import ROOT

LAYERS = ["core", "stream", "adapters", "app"]


def layers_imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for package, layer, *_ in (f"{origin}{alias.name}.".split(".") for alias in node.names):
                if package == "ircur":
                    yield layer if layer in LAYERS else "app"


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    used = {(each, path.name) for path in (ROOT / layer).rglob("*.py") for each in layers_imported(path)}
    assert used
    assert not [pair for pair in used if pair[0] not in allowed]


def test_importing_loads_no_server_and_changes_no_setting():
    program = """
import logging, os, signal, sys, cv2, numba, numpy
def settings():
    handlers = list(logging.root.handlers), signal.getsignal(signal.SIGINT)
    return dict(os.environ), cv2.getNumThreads(), numpy.geterr(), numba.config.CACHE_DIR, handlers
before = settings()
import ircur
ircur.Subtractor().apply(numpy.zeros((9, 9, 3), "u1"))
assert settings() == before
assert not {"av", "aiortc", "aiohttp", "zmq"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_public_names_are_these():
    """Each one is kept for good, so adding one is a decision."""
    assert set(ircur.__all__) == {
        *("CheckpointError", "Decomposition", "Message", "Result", "Settings"),
        *("Subscription", "Subtractor", "YuvFrame", "createBackgroundSubtractor", "decompose", "subscribe"),
    }
