"""The manual's examples run, and it names everything that is public."""

import importlib.util
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import ircur
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.messaging.curve import write_keys
from ircur.adapters.mqtt.options import MqttOptions
from ircur.cli.main import app
from ircur.configuration import load
from ircur.options import CameraOptions, DaemonOptions
from support.broker import Mosquitto
from support.cameras import PASSWORD, RtspCamera
from support.daemon import IRCUR
from support.detector import DetectionServer
from support.machine import ROOT, eventually, free_port, listening, missing, program, succeeds
from support.videos import read_video

PAGES = {
    path: path.read_text("utf-8")
    for path in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
}
MANUAL = "\n".join(PAGES.values())
COMMANDS = typer.main.get_command(app).commands


def blocks(language):
    found = [(path, re.findall(rf"```{language}\n(.*?)```", text, re.S)) for path, text in PAGES.items()]
    return [pytest.param(block, id=path.stem) for path, each in found for block in each]


@pytest.mark.parametrize("code", blocks("python"))
def test_a_python_example_runs(code, clip, tmp_path):
    shutil.copy(clip, tmp_path / "street.mp4")
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    command = [sys.executable, "-c", code.replace("tcp://127.0.0.1:5556", endpoint)]
    with subprocess.Popen(command, cwd=tmp_path) as example:
        if "subscribe" in code:
            subprocess.run(
                [*IRCUR, "run", clip, "--name=door", "--loop", "--max-frames=30", "--publish", endpoint],
                check=True,
            )
        assert example.wait(120) == 0


def test_the_example_that_leaves_mog2_finds_the_object(clip):
    lines = subprocess.check_output(
        [sys.executable, ROOT / "examples/from_mog2.py", clip], text=True
    ).splitlines()
    assert (len(lines), lines[10], lines[30].count("(")) == (50, "[]", 1)


def test_the_example_for_supervision_gives_each_object_its_id_box_and_mask(clip):
    if not importlib.util.find_spec("supervision"):
        missing("supervision", "pip install supervision")
    example = ROOT / "examples/to_supervision.py"
    to_detections, subtractor = runpy.run_path(str(example))["to_detections"], ircur.Subtractor(fps=10)
    results = [subtractor.process(frame) for frame in read_video(clip, "bgr24")[:31]]
    assert len(to_detections(results[0])) == 0
    (wanted,), got = results[-1].objects, to_detections(results[-1])
    x, y, w, h = wanted.box
    assert (got.xyxy.tolist(), got.tracker_id.tolist()) == ([[x, y, x + w, y + h]], [wanted.id])
    assert 0.8 * w * h < got.area[0] <= (results[-1].mask == 255).sum()
    assert succeeds([sys.executable, example, clip]).stdout == "1 crossed the middle\n"


@pytest.mark.parametrize("text", blocks("toml"))
def test_a_configuration_loads(text, tmp_path):
    for name in ("door.password", "token"):
        (tmp_path / name).write_text("a long secret\n")
    for name in ("daemon", "pipeline"):
        write_keys(tmp_path / name)
    (tmp_path / "cameras.toml").write_text(text)
    assert load(tmp_path / "cameras.toml").cameras


@pytest.mark.parametrize("line", re.findall(r"^ircur (.*)", MANUAL, re.M), ids=lambda line: line.split()[0])
def test_a_command_line_parses(line):
    name, *arguments = shlex.split(line, comments=True)
    assert not COMMANDS[name].make_context(name, arguments).args


def test_everything_public_is_documented():
    keys = {*CameraOptions.model_fields, *DaemonOptions.model_fields}
    tables = {*MqttOptions.model_fields, *DetectorOptions.model_fields}
    assert not [key for key in keys | tables if f"`{key}`" not in MANUAL]
    assert not [name for name in ircur.__all__ if name not in PAGES[ROOT / "docs/library.md"]]
    flags = {
        each.opts[0] for command in COMMANDS.values() for each in command.params if each.name not in keys
    }
    assert not [flag for flag in flags if flag.startswith("--") and flag not in MANUAL]


def test_documented_defaults_are_the_real_ones():
    fields = CameraOptions.model_fields | DaemonOptions.model_fields
    rows = re.findall(
        r"^\| `(\w+)` \| ([\d.]+|true|false) \|",
        MANUAL.replace(PAGES[ROOT / "docs/library.md"].partition("## decompose")[2], ""),
        re.M,
    )
    assert len(rows) > 15
    assert [(key, str(fields[key].default).lower()) for key, _ in rows] == rows


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        titles = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.M)
        assert not anchor or anchor in [
            re.sub("[,.']", "", title.lower()).replace(" ", "-") for title in titles
        ]


def commands_on(page):
    return [
        line
        for block in re.findall(r"```sh\n(.*?)```", page, re.S)
        for line in block.replace("\\\n", "").splitlines()
    ]


def shell(line, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return {"args": ["sh", "-c", f"exec {line}"], "cwd": folder, "env": os.environ | {"PATH": path}}


def run_line(line, folder):
    options = shell(line, folder)
    return succeeds(options.pop("args"), **options).stdout


def test_the_readmes_commands_work_on_its_sample(tmp_path):
    succeeds([sys.executable, ROOT / "docs/pictures/sample.py", tmp_path / "street.mp4"])
    scan, run = (
        line
        for line in commands_on(PAGES[ROOT / "README.md"])
        if line.startswith("ircur") and "street" in line
    )
    assert "2 events" in run_line(scan, tmp_path)
    run_line(run, tmp_path)
    assert len(read_video(tmp_path / "overlay.mp4", "gray")) == 750


def test_the_walk_through_ends_in_an_alert(tmp_path, long_clip):
    program("curl", "curl")
    with (
        RtspCamera(long_clip, auth="digest") as camera,
        Mosquitto(tmp_path) as broker,
        broker.listening() as client,
        DetectionServer() as detector,
    ):
        port, page = (
            free_port(),
            PAGES[ROOT / "docs/first-alert.md"].replace("rtsp://camera.example/stream1", camera.url),
        )
        page = page.replace("broker.example:1883", f"127.0.0.1:{broker.port}").replace(":8460", f":{port}")
        page = page.replace(":32168", f":{detector.server_port}")
        ports = f'http = "127.0.0.1:{port}"\npublish = false\n'
        (tmp_path / "cameras.toml").write_text(ports + re.search(r"```toml\n(.*?)```", page, re.S)[1])
        (tmp_path / "door.password").write_text(f"{PASSWORD}\n")
        check, serve, draw = commands_on(page)
        assert run_line(check, tmp_path).count(" ok: ") == 3
        with subprocess.Popen(**shell(serve, tmp_path)) as daemon:
            try:
                eventually(lambda: listening(port) and any("door" in each.topic for each in client.heard), 60)
                assert '"porch"' in run_line(draw, tmp_path)
                on = "ircur/door/zone/porch", b"ON"
                eventually(lambda: on in [(each.topic, each.payload) for each in client.heard], 60)
                eventually(lambda: list(tmp_path.glob("clips/door/*.mp4")))
            finally:
                daemon.terminate()
        retained, heard = broker.retained(), [(each.topic, each.payload) for each in client.heard]
    assert "ircur/door/snapshot" in dict(heard[: heard.index(on)])
    assert any(b'"zone_enter"' in payload and b'"person"' in payload for _, payload in heard)
    configs = {
        topic.split("/")[1]: json.loads(retained[topic])
        for topic in retained
        if re.search("(porch|snapshot)/config", topic)
    }
    entities = {f"{kind}.{each['device']['name']}_{each['name']}".lower() for kind, each in configs.items()}
    assert entities == {each["default_entity_id"] for each in configs.values()}
    assert entities == set(re.findall(r"\w+\.door_\w+", page))  # as Home Assistant names them
