"""Every parser of ours gives a sound result or its own refusal, for any input. `make fuzz` tries more."""

import asyncio
import io
import itertools
import json
import pickle
import random
import tomllib
import zipfile
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

import ircur
from ircur.adapters.errors import UserError
from ircur.adapters.labelling.crops import best_match
from ircur.adapters.labelling.deepstack import DetectorError, Prediction, predictions_in
from ircur.adapters.messaging import imagezmq_format, wire
from ircur.adapters.metrics import Metrics
from ircur.adapters.sources.network.login import Login
from ircur.adapters.toml_files import parse_toml
from ircur.adapters.web.replies import Refusal, object_of
from ircur.adapters.web.webrtc.offers import checked_offer
from ircur.configuration import assemble, camera_options
from ircur.daemon.hub.alerts import Alerts
from ircur.daemon.hub.outlets import Hub
from ircur.daemon.hub.remote import Remote
from ircur.daemon.hub.state_folder import StateFolder
from ircur.daemon.link import Assignment
from ircur.stream.frames.picture_files import checked_size
from support.mutation import INPUTS, spoilt_bytes, spoilt_texts, spoilt_values
from support.videos import picture

SMALL = picture(0, (24, 16))
CONFIGURATION = """http = "127.0.0.1:8460"
publish = "tcp://127.0.0.1:5556"
token = "hunter2hunter2"
public_url = "https://home.example/a"
allowed_origins = ["https://b.example"]
ice_servers = ["stun:c.example", {url = "turn:d.example:1", username = "e", credential = "hunter2"}]
state_dir = "~/state"
[mqtt]
url = "mqtt://broker.example:1883"
password = "hunter2"
[detector]
url = "http://detector.example/v1"
api_key = "hunter2"
[defaults]
labels = ["person"]
webhook_events = ["clip"]
webhook = "https://alerts.example/hunter2"
zones.a = [[0, 0], [1, 0], [1, 0.1]]
lines.b = [[0, 0], [1, 1]]
hold_seconds = 5
[cameras.door]
source = "rtsp://camera.example/1"
password = 'hunter2'
ignore = [[[0, 0], [1, 0], [1, 0.1]]]
value_range = [0, 9]
size = "64x48"
[cameras.file]
source = "a.mp4"
"""
OFFER = """v=0
o=- 1 1 IN IP4 127.0.0.1
a=group:BUNDLE 0
m=video 9 UDP/TLS/RTP/SAVPF 96 97
c=IN IP4 0.0.0.0
a=mid:0
a=rtpmap:96 H264/90000
a=fmtp:96 packetization-mode=1;profile-level-id=42e01f
a=rtpmap:97 rtx/90000
a=fmtp:97 apt=96
a=rtcp-fb:96 nack pli
a=ssrc:1 cname:a
a=extmap:1 urn:a
a=candidate:1 1 udp 1 192.0.2.1 9 typ host
a=candidate:2 1 udp 1 127.0.0.1 9 typ host
a=fingerprint:sha-256 AB
a=setup:actpass
"""


def outcomes(inputs, parse, refusal):
    """Each input with its result or refusal. Some of each kind must occur, or nothing is being tested."""
    kinds = set()
    for each in inputs:
        try:
            outcome = parse(each)
        except refusal as error:
            outcome = error
        except Exception as error:
            error.add_note(f"for {each!r:.2000}")
            raise
        kinds.add(isinstance(outcome, refusal))
        yield each, outcome
    assert kinds == {False, True}


def test_sources(tmp_path):
    samples = ["rtsp://admin:hunter2@camera.example:554/a", "https://camera.example/a?password=hunter2"]
    samples += ["zmq+sub://[::1]:5555", "demo:1", "device:0"]

    def parse(text):
        return camera_options({"source": text}, tmp_path).shown

    for text, shown in outcomes(spoilt_texts(samples), parse, UserError):
        is_a_secret = "admin:hunter2@camera.example" in text or "/a?password=hunter2" in text
        if is_a_secret and text.count("hunter2") == 1:  # a copy may have been spliced into the host's name
            assert "hunter2" not in str(shown), text


def test_configuration_texts(tmp_path):
    for text, outcome in outcomes(
        spoilt_texts([CONFIGURATION]), lambda text: assemble(parse_toml(text), tmp_path), UserError
    ):
        if isinstance(outcome, UserError) and text.count("hunter2") == CONFIGURATION.count("hunter2"):
            assert "hunter2" not in str(outcome), text


def test_configuration_values(tmp_path):
    for _, outcome in outcomes(
        spoilt_values(tomllib.loads(CONFIGURATION)), lambda each: assemble(each, tmp_path), UserError
    ):
        assert not isinstance(outcome, UserError) or "hunter2" not in str(outcome)


def test_imagezmq_messages(capfd):
    raw, jpeg = imagezmq_format.pack("pi", SMALL), cv2.imencode(".jpg", SMALL)[1].tobytes()
    headers = itertools.chain(
        spoilt_bytes(raw[:1]), (json.dumps(each).encode() for each in spoilt_values(json.loads(raw[0])))
    )
    messages = itertools.chain(
        ([header, raw[1]] for header in headers), ([b"{}", each] for each in spoilt_bytes([jpeg]))
    )
    for _, outcome in outcomes(
        messages, lambda parts: imagezmq_format.unpack(list(map(memoryview, parts))), ValueError
    ):
        if not isinstance(outcome, ValueError):
            assert pickle.loads(pickle.dumps(outcome[0])) == json.loads(
                json.dumps(outcome[0], allow_nan=False)
            )
    assert not capfd.readouterr().err


@pytest.mark.parametrize("encoding", ["packbits", "rle", "png"])
def test_our_messages(encoding):
    header = {"camera": "door", "width": 24, "height": 16, "encoding": encoding}
    topic, text, payload = wire.encode("mask", header, wire.encode_mask(SMALL[..., 0], encoding))
    messages = itertools.chain(
        ([topic, each, payload] for each in spoilt_bytes([text])),
        ([topic, json.dumps(each).encode(), payload] for each in spoilt_values(header)),
        ([topic, text, each] for each in spoilt_bytes([payload])),
    )
    for parts, mask in outcomes(messages, lambda parts: wire.Message(parts).mask, ValueError):
        if isinstance(mask, np.ndarray):
            stated = json.loads(parts[1])
            assert (mask.shape, mask.dtype) == ((stated["height"], stated["width"]), np.uint8)


def test_picture_headers():
    suffixes = ".png", ".jpg", ".bmp", ".tif", ".webp", ".ppm", ".pam", ".ras"
    files = spoilt_bytes([cv2.imencode(suffix, SMALL)[1].tobytes() for suffix in suffixes])
    for _, size in outcomes(files, checked_size, ValueError):
        assert isinstance(size, ValueError) or max(size) <= 8192


def test_login_challenges():
    for text in spoilt_texts(
        ['Digest realm="a\\"b", nonce="c", qop="auth", algorithm=MD5-sess, Basic realm="a"']
    ):
        login = Login("admin", "hünter2")
        login.accept([text.encode().decode("latin-1")])
        assert not {"\r", "\n"} & set(login.headers("GET", "/").get("Authorization", ""))


def test_detector_replies():
    corners = {"x_min": 1, "y_min": 2, "x_max": 30, "y_max": 40}
    sample = {"success": True, "predictions": [{"label": "person", "confidence": 0.9} | corners]}
    bodies = itertools.chain(
        spoilt_bytes([json.dumps(sample).encode()]),
        (json.dumps(each).encode() for each in spoilt_values(sample)),
    )
    for _, found in outcomes(
        bodies, lambda body: best_match(predictions_in(body), [1, 2, 29, 38], ()), DetectorError
    ):
        if isinstance(found, Prediction):
            assert (found.label.isprintable(), 0 <= found.confidence <= 1) == (True, True)


def test_offers():
    for _, kept in outcomes(
        itertools.chain([OFFER.replace("mode=1", "mode")], spoilt_texts([OFFER])),
        lambda offer: checked_offer(offer, "sendonly", True),
        Refusal,
    ):
        if isinstance(kept, str):
            assert not [
                line
                for line in kept.splitlines()
                if line.startswith("a=candidate:") and f" {line.split()[4]} " == " 192.0.2.1 "
            ]


def test_api_bodies(tmp_path):
    sample = {"sensitivity": 0.6, "hold_seconds": 5, "frozen": True, "ignore": [[[0, 0], [1, 0], [1, 0.1]]]}
    sample |= {"zones": {"a": [[0, 0], [1, 0], [1, 0.1]]}, "lines": {"b": [[0, 0], [1, 1]]}}
    hub = Hub(None, Metrics(), Alerts(None), StateFolder(None, is_named=True))
    hub.add(Assignment("door", camera_options({"source": "demo:"}, tmp_path)))
    remote = Remote(hub.proxies, None, None, None)

    def tune(body):
        async def read():
            return body

        request = SimpleNamespace(content_length=len(body), content_type="application/json", read=read)
        runner.run(remote.tune("door", runner.run(object_of(request))))
        return remote.details("door")

    bodies = itertools.chain(
        spoilt_bytes([json.dumps(sample).encode()]),
        (json.dumps(each).encode() for each in spoilt_values(sample)),
    )
    with asyncio.Runner() as runner:
        for _, details in outcomes(bodies, tune, (Refusal, ValueError)):
            if isinstance(details, dict):
                assert tomllib.loads(json.loads(json.dumps(details, allow_nan=False))["toml"]).keys() <= {
                    "cameras"
                }


def test_checkpoints(tmp_path):
    """What loads must also run, since kernels do not check their indices."""
    subtractor, path, rng = ircur.Subtractor(window_frames=4, fps=4), tmp_path / "model", random.Random(0)
    for index in range(11):
        subtractor.apply(picture(index / 4, (24, 16)))
    subtractor.save(path)
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    headers = spoilt_values(json.loads(entries["header.json"]))

    def spoilt_entry():
        name = rng.choice([*entries, *["header.json"] * 10])
        if name == "header.json":
            return name, json.dumps(next(headers)).encode()
        if rng.random() < 0.2:
            at = rng.randrange(128)
            return name, entries[name][:at] + rng.randbytes(1) + entries[name][at + 1 :]
        array = np.load(io.BytesIO(entries[name])).astype(
            rng.choice([float, *[np.load(io.BytesIO(entries[name])).dtype] * 9])
        )
        with np.errstate(all="ignore"):
            number = np.array(rng.choice([-1, 0, 2, 255, 1e5, 1e11, 1e30, np.nan, np.inf])).astype(
                array.dtype
            )
        array.reshape(-1)[rng.randrange(array.size or 1) :: rng.choice([1, 10**9])] = number
        np.save(file := io.BytesIO(), array)
        return name, file.getvalue()

    def run(change):
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (entries | dict([change])).items():
                archive.writestr(name, content)
        loaded = ircur.Subtractor.load(path)
        return [loaded.process(picture(t, (24, 16))).mask for t in (3, 3.3)]

    for _, masks in outcomes((spoilt_entry() for _ in range(INPUTS)), run, ircur.CheckpointError):
        assert isinstance(masks, ircur.CheckpointError) or masks[-1].shape == (16, 24)
