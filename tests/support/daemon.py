"""The real command in a process of its own, with a subscriber and an HTTP client."""

import http.client
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from types import SimpleNamespace

import psutil
from prometheus_client.parser import text_string_to_metric_families

import ircur
from support.machine import eventually, free_port, listening

IRCUR = [sys.executable, "-m", "ircur"]


def ircur_command(*arguments, **options):
    done = subprocess.run(
        [*IRCUR, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


class Listener:
    """Keeps what some endpoints publish."""

    def __init__(self, endpoints, keep=lambda message: message, **options):
        self.messages, self._stop = [], threading.Event()
        self._thread = threading.Thread(target=self._listen, args=(endpoints, keep, options), daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unsubscribe()

    def unsubscribe(self):
        self._stop.set()
        self._thread.join()

    def _listen(self, endpoints, keep, options):
        with ircur.subscribe(endpoints, timeout=0.1, events=True, frames=True, **options) as messages:
            while not self._stop.is_set():
                with suppress(TimeoutError, StopIteration):
                    self.messages.append(keep(next(messages)))

    def masks(self, camera):
        return [each for each in self.messages if (each.kind, each.camera) == ("mask", camera)]

    def events(self, camera, *types):
        mine = [each for each in self.messages if (each.kind, each.camera) == ("event", camera)]
        return [each for each in mine if each.type in types]

    def next_masks(self, camera, count=1, seconds=20, explain=str):
        before = len(self.masks(camera))
        eventually(lambda: len(self.masks(camera)) >= before + count, seconds, explain)
        return self.masks(camera)[before:]

    def assert_missed_nothing(self, camera):
        self.next_masks(camera)
        numbers = [mask.seq for mask in self.masks(camera)]
        assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))


class Daemon(Listener):
    def __init__(self, folder, cameras, top="", command=IRCUR, environment=None, **subscription):
        self.folder, self.port, self.endpoint = folder, free_port(), f"tcp://127.0.0.1:{free_port()}"
        self.file, self._top, self.process = folder / "ircur.toml", top, None
        self.command, self.environment = [*command, "serve", self.file], os.environ | (environment or {})
        self.environment.setdefault("XDG_STATE_HOME", str(folder / "state-home"))
        self.headers, self.context = {}, None
        self.configure(cameras)
        super().__init__(self.endpoint, **subscription)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        family = self.family()
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()
        super().__exit__()

    def configure(self, cameras):
        """A camera is its source, or a table."""
        lines = [f'publish = "{self.endpoint}"']
        lines += [self._top] if "http =" in self._top else [f'http = "127.0.0.1:{self.port}"', self._top]
        for name, table in cameras.items():
            pairs = (table if isinstance(table, dict) else {"source": table}).items()
            lines += [
                f"[cameras.{name}]",
                *(f"{key} = {json.dumps(value, default=str)}" for key, value in pairs),
            ]
        self.file.write_text("\n".join(lines) + "\n")

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=self.environment)
        eventually(lambda: listening(self.port) or self.process.poll() is not None, 60)
        assert self.process.poll() is None, self.log()
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(5)

    def reload(self, cameras):
        self.configure(cameras)
        self.process.send_signal(signal.SIGHUP)

    def log(self):
        return (self.folder / "log").read_text()

    def until(self, check, seconds=20):
        return eventually(check, seconds, self.log)

    def next_masks(self, camera, count=1, seconds=20):
        return super().next_masks(camera, count, seconds, self.log)

    def ready(self, *cameras):
        self.until(
            lambda: all(any(mask.state == "ready" for mask in self.masks(name)[-1:]) for name in cameras), 90
        )

    def family(self):
        try:
            hub = psutil.Process(self.process.pid)
            return [hub, *hub.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def workers(self):
        return [
            worker for child in psutil.Process(self.process.pid).children() for worker in child.children()
        ]

    def worker_of(self, file):
        def reading():
            with suppress(psutil.Error):
                return [
                    each for each in self.workers() if str(file) in [open.path for open in each.open_files()]
                ]

        return self.until(reading)[0]

    def request(self, path, method="GET", body=None, **headers):
        """A dict is sent as JSON. Underscores in a header's name are hyphens."""
        headers = self.headers | {name.replace("_", "-"): value for name, value in headers.items()}
        if isinstance(body, dict):
            body, headers = json.dumps(body), {"Content-Type": "application/json"} | headers
        if self.context:
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, timeout=30, context=self.context)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        connection.request(method, path, body, {name: value for name, value in headers.items() if value})
        reply = connection.getresponse()
        data = reply.read()
        connection.close()
        parsed = json.loads(data) if reply.headers.get_content_type() == "application/json" else None
        return SimpleNamespace(status=reply.status, headers=reply.headers, body=data, json=parsed)

    def samples(self):
        families = text_string_to_metric_families(self.request("/metrics").body.decode())
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        found = [
            each.value for each in self.samples() if (each.name, each.labels) == (f"ircur_{name}", labels)
        ]
        return found[0] if found else None
