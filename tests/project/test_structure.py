import ast
import re
import subprocess
import sys

import pytest

import ircur
from support.machine import ROOT

LAYERS = ["core", "stream", "adapters", "app"]
STEPS = [f"stream/{step}" for step in ("frames", "state", "camera", "background", "foreground", "objects")]
FOLDERS = sorted({path.parent for layer in LAYERS for path in (ROOT / layer).rglob("*.py")})


def imported_by(folder):
    """Pairs of a path without its suffix, such as stream/frames/clock, and the file that imports it."""
    found = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for package, *parts in (f"{origin}{alias.name}.".split(".") for alias in node.names):
                    if package == "ircur":
                        found.add(("/".join(parts if parts[0] in LAYERS else ["app", *parts]), path.name))
    assert found
    return found


@pytest.mark.parametrize(
    ("order", "folder"), [(order, each) for order in (LAYERS, ["core", *STEPS]) for each in order]
)
def test_imports_point_one_way(order, folder):
    allowed = tuple(f"{each}/" for each in order[: order.index(folder) + 1])
    assert not [pair for pair in imported_by(folder) if not pair[0].startswith(allowed)]


@pytest.mark.parametrize(("half", "other"), [("hub", "worker"), ("worker", "hub")])
def test_the_hub_and_the_workers_share_only_their_link(half, other):
    assert not [
        pair for pair in imported_by(f"app/daemon/{half}") if pair[0].startswith(f"app/daemon/{other}/")
    ]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(ROOT)))
def test_a_folder_says_what_belongs_there(folder):
    assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8")))


def test_importing_loads_no_server_and_changes_no_setting(tmp_path):
    program = """
import logging, os, signal, sys, cv2, numba, numpy
def settings():
    handlers = list(logging.root.handlers), signal.getsignal(signal.SIGINT)
    return dict(os.environ), cv2.getNumThreads(), numpy.geterr(), numba.config.CACHE_DIR, handlers
before = settings()
import ircur
ircur.Subtractor().apply(numpy.zeros((9, 9, 3), "u1"))
assert settings() == before
assert not {"av", "aiortc", "aiohttp", "zmq", "torch", "dask", "distributed", "paho"} & set(sys.modules)
"""
    # Empty packages stand in for those that are not installed, so that an import of one would be noticed.
    for name in ("torch", "dask", "distributed"):
        (tmp_path / f"{name}.py").touch()
    subprocess.run([sys.executable, "-c", program], check=True, cwd=tmp_path)


def test_a_subscriber_loads_no_compiler():
    program = """
import sys, ircur
ircur.subscribe("ipc://nobody").close()
assert not {"numba", "llvmlite"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def sources():
    return [
        (path, ast.parse(path.read_text("utf-8")))
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
    ]


def test_only_one_package_touches_the_compiler():
    importers = {
        path.parent
        for path, tree in sources()
        for node in ast.walk(tree)
        if isinstance(node, ast.Import | ast.ImportFrom)
        and re.search(r"\b(numba|llvmlite)\b", ast.unparse(node))
    }
    assert importers == {ROOT / "core/kernels"}


def test_no_kernel_uses_what_numba_is_slow_to_compile():
    """`core/kernels/intrinsics.py` has a name for each."""
    calls = {
        (path.name, function.name, ast.unparse(node.func))
        for path, tree in sources()
        for function in ast.walk(tree)
        if {"kernel", "inlined"} & set(map(ast.unparse, getattr(function, "decorator_list", ())))
        for node in ast.walk(function)
        if isinstance(node, ast.Call)
    }
    assert len(calls) > 100
    assert not [call for call in calls if call[2] in ("min", "max", "int", "float", "np.empty", "np.zeros")]


def test_the_public_names_are_these():
    """Each one is kept for good, so adding one is a decision."""
    assert set(ircur.__all__) == {
        *("CheckpointError", "Decomposition", "Message", "Result", "Settings"),
        *(
            "Subscription",
            "Subtractor",
            "ObjectChange",
            "TrackedObject",
            "YuvFrame",
            "createBackgroundSubtractor",
            "decompose",
            "subscribe",
        ),
    }
