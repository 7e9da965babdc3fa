"""The Dockerfile's steps: clean, read-only and unprivileged.

These download the dependencies from PyPI.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

import ircur
from support.daemon import Listener
from support.machine import ROOT, eventually, free_port, missing, succeeds

pytestmark = pytest.mark.release
LINES = (ROOT / "deploy/docker/Dockerfile").read_text().splitlines()
STEPS = [line.split(" ", 1) for line in LINES if line and line[0] != "#"]
LAST = dict(STEPS)
AS_ROOT = os.geteuid() == 0
USER = {"user": int(LAST["USER"].split(":")[0]), "group": 10001, "extra_groups": []} if AS_ROOT else {}


def inside(image, text):
    return re.sub(r"(?<![\w/])/(src|opt/ircur|etc/ircur|var/lib/ircur)", rf"{image}/\1", text)


@pytest.fixture(scope="module")
def image():
    """The image's files, under a folder that any user can enter."""
    python = "/usr/bin/python3" if AS_ROOT else sys.executable  # root's own may lie in its home
    if subprocess.run([python, "-c", "import ensurepip, tomllib"]).returncode:
        missing("the system's Python 3.11 with venv", "apt-get install python3-venv")
    clean = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA", "PYTHON"))}
    clean["PATH"] = f"{Path(python).parent}:{os.defpath}"
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        for verb, rest in STEPS:
            if verb == "COPY" and not rest.startswith("--from"):
                *sources, target = inside(name, rest).split()
                Path(target + "x" * target.endswith("/")).parent.mkdir(parents=True, exist_ok=True)
                for source in (ROOT / source for source in sources):
                    skip = shutil.ignore_patterns("__pycache__")
                    shutil.copytree(source, target, ignore=skip) if source.is_dir() else shutil.copy(
                        source, target
                    )
            elif verb == "RUN":
                succeeds(
                    inside(name, rest if AS_ROOT else rest.replace("-o 10001 -g 10001", "")),
                    shell=True,
                    env=clean,
                    cwd=name,
                )
        succeeds(["chmod", "-R", "a-w,a+rX", f"{name}/opt"])
        yield Path(name)


def test_the_images_command_runs_without_compiling(image):
    port, endpoint, file = free_port(), f"tcp://127.0.0.1:{free_port()}", image / "etc/ircur/ircur.toml"
    text = inside(image, file.read_text()).replace("tcp://0.0.0.0:5556", endpoint)
    file.write_text(text.replace("0.0.0.0:8460", f"127.0.0.1:{port}"))
    variables = dict(
        inside(image, rest).replace("$PATH", os.defpath).split("=") for verb, rest in STEPS if verb == "ENV"
    )
    options = {"env": variables | {"HOME": "/nonexistent"}, "cwd": "/", **USER}
    health = json.loads(LAST["HEALTHCHECK"].partition("CMD ")[2].replace("8460", str(port)))
    assert subprocess.run(health, capture_output=True, **options).returncode
    command = json.loads(LAST["ENTRYPOINT"]) + json.loads(inside(image, LAST["CMD"]))
    with (
        Listener(endpoint) as listener,
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process,
    ):
        try:
            eventually(lambda: any(mask.state == "ready" for mask in listener.masks("street")), 60)
            succeeds(health, **options)
        finally:
            process.terminate()
        assert (process.wait(10), "compiling" in process.stderr.read()) == (0, False)
    assert "street.ircur" in [path.name for path in (image / "var/lib/ircur").iterdir()]
    assert not (image / "var/lib/ircur/kernels").exists()


def test_an_install_runs_with_nowhere_to_keep_its_kernels(image, clip):
    work = image / "work"
    work.mkdir()
    work.chmod(0o777)
    command = [image / "opt/ircur/bin/ircur", "run", shutil.copy(clip, work), "--out", "masks"]
    # The image's kernels are for this CPU, so naming another one makes them useless.
    done = succeeds(command, cwd=work, env={"NUMBA_CPU_NAME": "generic", "HOME": "/nonexistent"}, **USER)
    assert len(list((work / "masks").iterdir())) == 50
    assert done.stderr.count("compiling") == 1


def test_compose_stays_on_loopback_and_has_no_password():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        assert not any("PASSWORD" in name for name in service.get("environment", {}))
        assert all(
            (ROOT / "deploy" / mount.split(":")[0]).exists()
            for mount in service["volumes"]
            if mount[0] == "."
        )
    assert services["ircur"]["hostname"]  # The daemon's id on a broker comes from it.
    assert services["grafana"]["environment"]["GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION"] == "true"


def test_the_image_is_tagged_with_this_release():
    compose = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
    kustomization = yaml.safe_load((ROOT / "deploy/kubernetes/kustomization.yaml").read_text())
    tags = compose["services"]["ircur"]["image"].partition(":")[2], kustomization["images"][0]["newTag"]
    assert tags == (ircur.__version__, ircur.__version__)
