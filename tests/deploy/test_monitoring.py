"""The metrics, alerts and dashboard, under a real Prometheus."""

import json
import re
import subprocess
import tomllib
import urllib.request
from urllib.parse import urlencode

import pytest
import yaml

from support.daemon import Daemon
from support.machine import ROOT, eventually, free_port, program

FOLDER = ROOT / "deploy/monitoring"
TOKEN, TOKEN_FILE = "a token for tests", "/etc/prometheus/ircur-token"
RULES = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((FOLDER / "grafana/ircur.json").read_text())


def promtool(*arguments, **options):
    done = subprocess.run([program("promtool", "prometheus"), *arguments], capture_output=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, clip):
    with Daemon(
        tmp_path_factory.mktemp("daemon"), {"door": {"source": clip, "loop": True}}, f'token = "{TOKEN}"'
    ) as running:
        running.headers = {"Authorization": f"Bearer {TOKEN}"}
        running.ready("door")
        yield running


@pytest.fixture(scope="module")
def query(tmp_path_factory, daemon):
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    settings = (
        (FOLDER / "prometheus.yml")
        .read_text()
        .replace("15s", "1s")
        .replace("alerts.yml", f'"{FOLDER}/alerts.yml"')
    )
    (folder / "token").write_text(f"{TOKEN}\n")
    settings = settings.replace(TOKEN_FILE, str(folder / "token"))
    (folder / "prometheus.yml").write_text(settings.replace("ircur:8460", f"127.0.0.1:{daemon.port}"))
    flags = [
        f"--config.file={folder}/prometheus.yml",
        f"--storage.tsdb.path={folder}",
        f"--web.listen-address={address}",
    ]

    def ask(expression):
        with urllib.request.urlopen(
            f"http://{address}/api/v1/query?{urlencode({'query': expression})}"
        ) as reply:
            return json.load(reply)["data"]["result"]

    def has_scraped():
        try:
            return ask("rate(ircur_frames_processed_total[1m]) > 0")
        except OSError:
            return False

    with subprocess.Popen(
        [program("prometheus", "prometheus"), *flags], stderr=subprocess.DEVNULL
    ) as process:
        try:
            eventually(has_scraped, 60)
            yield ask
        finally:
            process.kill()


def test_the_metrics_are_clean_and_documented(daemon):
    text = daemon.request("/metrics").body
    promtool("check", "metrics", input=text)
    documented = set(re.findall(r"`(ircur_\w+)", (ROOT / "docs/metrics.md").read_text()))
    assert set(re.findall(r"# TYPE (\w+)", text.decode())) == documented


def test_the_metrics_need_the_token_and_compose_gives_it_to_both_sides(daemon):
    assert daemon.request("/metrics", Authorization="").status == 401
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    state_dir = tomllib.loads((ROOT / "deploy/docker/ircur.toml").read_text())["state_dir"]
    assert services["prometheus"]["secrets"] == [{"source": "token", "target": TOKEN_FILE}]
    assert services["ircur"]["secrets"] == [{"source": "token", "target": f"{state_dir}/token"}]


def test_memory_and_cpu_include_the_workers(daemon):
    hub = daemon.family()[0]
    assert (
        daemon.metric("memory_bytes")
        > hub.memory_full_info().pss + daemon.workers()[0].memory_full_info().uss
    )
    daemon.until(lambda: daemon.metric("cpu_seconds_total") > sum(hub.cpu_times()[:2]))


def test_each_alert_says_what_to_do_and_has_both_cases():
    promtool("check", "config", "--syntax-only", FOLDER / "prometheus.yml")
    promtool("test", "rules", FOLDER / "alerts_test.yml")
    cases = {case["name"] for case in yaml.safe_load((FOLDER / "alerts_test.yml").read_text())["tests"]}
    assert cases == {f"{rule['alert']} {outcome}" for rule in RULES for outcome in ("fires", "stays quiet")}
    assert all(rule["annotations"]["action"] for rule in RULES)


def test_every_query_of_the_dashboard_has_an_answer(query):
    for target in (target for panel in DASHBOARD["panels"] for target in panel["targets"]):
        assert query(target["expr"].replace("$camera", ".*").replace("$__rate_interval", "1m")), target
    metric, label = re.findall(r"\w+", DASHBOARD["templating"]["list"][1]["query"])[1:]
    assert query(metric)[0]["metric"][label] == "door"


def test_every_alert_reads_real_metrics_and_is_quiet_on_a_healthy_daemon(query):
    for rule in RULES:
        assert all(query(metric) for metric in re.findall(r"ircur_\w+", rule["expr"])), rule
        assert not query(rule["expr"]), rule
