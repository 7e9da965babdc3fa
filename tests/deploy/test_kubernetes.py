import itertools
import os
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from ircur.sharding import shard_of
from support.daemon import Listener, ircur_command
from support.machine import ROOT, eventually, free_port, listening

FOLDER, TOOLS = ROOT / "deploy/kubernetes", Path(sys.executable).parent


def rendered(folder):
    text = subprocess.run([TOOLS / "kubectl", "kustomize", folder], capture_output=True, check=True).stdout
    return {document["kind"]: document for document in yaml.safe_load_all(text)}


def container_of(objects):
    return objects["StatefulSet"]["spec"]["template"]["spec"]["containers"][0]


def is_valid(documents, path):
    path.write_text(yaml.safe_dump_all(documents))
    return (
        subprocess.run([TOOLS / "kubernetes-validate", "--strict", path], capture_output=True).returncode == 0
    )


def test_the_manifests_are_strictly_valid(tmp_path):
    objects = rendered(FOLDER)
    assert is_valid(
        [*objects.values(), yaml.safe_load((FOLDER / "secret.example.yaml").read_text())],
        tmp_path / "all.yaml",
    )
    container_of(objects)["livenesProbe"] = {}
    assert not is_valid(objects.values(), tmp_path / "typo.yaml")


def test_the_number_of_shards_is_written_once_and_the_pod_monitor_is_optional(tmp_path):
    folder = Path(shutil.copytree(FOLDER, tmp_path / "copy"))
    for name, old, new in (
        ("statefulset", "replicas: 3", "replicas: 7"),
        ("kustomization", "# components", "components"),
    ):
        (folder / f"{name}.yaml").write_text((folder / f"{name}.yaml").read_text().replace(old, new))
    objects = rendered(folder)
    assert {"name": "SHARDS", "value": "7"} in container_of(objects)["env"]
    monitor, pods = objects["PodMonitor"]["spec"], objects["StatefulSet"]["spec"]
    assert monitor["selector"] == pods["selector"]
    secret = yaml.safe_load((FOLDER / "secret.example.yaml").read_text())
    credentials = monitor["podMetricsEndpoints"][0]["authorization"]["credentials"]
    assert (credentials["name"], credentials["key"] in secret["stringData"]) == (
        secret["metadata"]["name"],
        True,
    )
    assert monitor["podMetricsEndpoints"][0]["port"] in [
        port["name"] for port in container_of(objects)["ports"]
    ]


class Pod:
    """The manifest's command and configuration, with its mounts in a folder and its ports on loopback."""

    def __init__(self, objects, ordinal, folder, shards=None):
        container, self.process = container_of(objects), None
        self.http, self.endpoint = free_port(), f"tcp://127.0.0.1:{free_port()}"
        mounts = {
            each["name"]: each["mountPath"] for each in container["volumeMounts"] if each["name"] != "tmp"
        }
        places = {path: str(folder / name) for name, path in mounts.items()}
        places |= {"0.0.0.0:8460": f"127.0.0.1:{self.http}", "tcp://0.0.0.0:5556": self.endpoint}
        places |= {f"$({each['name']})": each.get("value", str(ordinal)) for each in container["env"]}
        places |= {"$(SHARDS)": str(shards)} if shards else {}

        def local(text):
            return re.sub("|".join(map(re.escape, places)), lambda found: places[found[0]], text)

        for name in mounts:
            (folder / name).mkdir(parents=True)
        (folder / "secrets/token").write_text("a token for tests")
        (folder / "configuration/ircur.toml").write_text(local(objects["ConfigMap"]["data"]["ircur.toml"]))
        self.command, self.state = list(map(local, container["command"])), folder / "state"

    def __enter__(self):
        self.process = subprocess.Popen(self.command, env=os.environ | {"PATH": str(TOOLS)})
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def objects():
    return rendered(FOLDER)


def test_a_killed_shard_resumes_while_the_others_miss_nothing(objects, tmp_path):
    names = list(tomllib.loads(objects["ConfigMap"]["data"]["ircur.toml"])["cameras"])
    pods = [
        Pod(objects, ordinal, tmp_path / str(ordinal))
        for ordinal in range(objects["StatefulSet"]["spec"]["replicas"])
    ]
    (lost,) = [name for name in names if shard_of(name, 3) == 1]
    with Listener([pod.endpoint for pod in pods]) as fleet, ExitStack() as running:
        for pod in pods:
            running.enter_context(pod)
        eventually(lambda: list(pods[1].state.glob("*.ircur")), 120)
        pods[1].__exit__()
        old = fleet.masks(lost)[0].stream
        with pods[1]:
            resumed = eventually(lambda: [mask for mask in fleet.masks(lost) if mask.stream != old], 60)
        assert resumed[0].state == "ready"
        for name in set(names) - {lost}:
            masks = fleet.masks(name)
            assert len({mask.stream for mask in masks}) == 1  # it runs exactly once
            steps = {later.seq - earlier.seq for earlier, later in itertools.pairwise(masks[5:])}
            assert max(steps) < 10  # max_fps takes every fifth frame
    listing = ircur_command("check", pods[0].command[2], "--offline", "--shards", 3).stdout
    assert re.search(rf"{lost} +shard 1/3", listing)


def test_a_shard_without_cameras_is_healthy(objects, tmp_path):
    with Pod(objects, 999, tmp_path, shards=1000) as pod:
        eventually(lambda: listening(pod.http), 60)
        path = container_of(objects)["readinessProbe"]["httpGet"]["path"]
        assert urllib.request.urlopen(f"http://127.0.0.1:{pod.http}{path}").status == 200
        headers = {"Authorization": "Bearer a token for tests"}
        scrape = urllib.request.Request(f"http://127.0.0.1:{pod.http}/metrics", headers=headers)
        assert b"ircur_camera_up{" not in urllib.request.urlopen(scrape).read()


def test_a_broker_in_the_cluster_is_let_through_by_more_than_an_ip_block(objects):
    rules = objects["NetworkPolicy"]["spec"]["egress"]
    to_any_pod = [rule for rule in rules if {"namespaceSelector": {}} in rule.get("to", [])]
    assert {each["port"] for rule in to_any_pod for each in rule["ports"]} == {1883, 8883}
