"""Asking a detection server, and trusting nothing that it says."""

import json
import socketserver
import threading
from contextlib import suppress

import numpy as np
import pytest

from ircur.adapters.labelling import deepstack
from ircur.adapters.labelling.crops import best_match, crop_around, identify
from ircur.adapters.labelling.deepstack import DetectorError, Prediction, predictions_in
from ircur.adapters.labelling.options import DetectorOptions
from ircur.stream.frames.checking import YuvFrame
from support.detector import DetectionServer
from support.videos import picture

CROP = crop_around(picture(3), [64, 75, 20, 30])
FOUND = {"label": "person", "confidence": 0.9, "x_min": 1, "y_min": 2, "x_max": 11, "y_max": 22}


def reply(**changes):
    return json.dumps({"predictions": [FOUND | changes]}).encode()


def test_a_crop_goes_with_the_key_and_only_a_sure_answer_counts():
    with DetectionServer() as server:
        found = identify(DetectorOptions(url=server.url, api_key="hunter2"), CROP, ())
        assert identify(DetectorOptions(url=server.url, min_confidence=0.95), CROP, ()) is None
    assert (found.label, found.box) == ("person", pytest.approx(CROP.box, abs=2))
    assert [form.get("api_key") for form in server.forms] == [b"hunter2", None]
    assert (server.forms[1]["min_confidence"], server.forms[1]["minConfidence"]) == (b"0.95", b"0.95")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (401, "api_key"),
        (403, "detection API is switched on"),
        (b'{"error": "hunter2", "predictions": []}', "says that it has failed"),
        (b'{"success": true, "code": 500, "predictions": []}', "says that it has failed"),
        (b'{"success": "false", "predictions": []}', "says that it has failed"),
        (307, "status 307"),
        (500, "its log"),
        ("hang", "does not answer within"),
        ("trickle", "does not answer within"),
        (b'{"success": false, "error": "hunter2"}', "says that it has failed"),
        (b"<html>hunter2", "no predictions"),
        (b"[" * 100_000, "no predictions"),
        (b" " * 300_000 + reply(), "over 256 kB"),
        (reply(label=7), "no predictions"),
        (reply(label=" "), "no predictions"),
        (reply(confidence=90), "no predictions"),
        (reply(x_min="1"), "no predictions"),
        (reply(y_max=1e308), "no predictions"),
        (reply().replace(b"11", b"1e999"), "no predictions"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_failure_names_its_cause_and_no_secret(fault, cause, monkeypatch):
    if isinstance(fault, str):
        monkeypatch.setattr(deepstack, "TIMEOUT_SECONDS", 0.3)
    with DetectionServer(fault) as server, pytest.raises(DetectorError, match=cause) as raised:
        identify(DetectorOptions(url=f"{server.url}?hunter2", api_key="hunter2"), CROP, ())
    assert ("hunter2" in str(raised.value), len(server.forms)) == (False, 1)


def test_a_label_is_one_short_printable_line():
    (found,) = predictions_in(reply(label=" <b>\x1b[2J\r\n\ud800" + "x" * 500))
    assert (found.label, found.box) == ("<b> [2J   " + "x" * 90, [1, 2, 10, 20])


def test_the_prediction_that_fits_the_object_wins_and_a_wanted_one_that_nearly_does():
    box, parked = [40, 20, 20, 50], Prediction("car", 1, [0, 30, 100, 60])
    rider, bicycle = Prediction("person", 0.8, [42, 20, 16, 35]), Prediction("bicycle", 0.9, [40, 35, 20, 35])
    assert best_match([parked, rider, bicycle], box, ()) == bicycle
    assert best_match([parked, rider, bicycle], box, ("person", "car")) == rider
    assert best_match([Prediction("person", 1, [58, 20, 20, 50])], box, ("person",)) is None


@pytest.mark.parametrize("is_planar", [False, True])
def test_a_crop_holds_its_object_wherever_that_is(is_planar):
    rng = np.random.default_rng(0)
    for _ in range(60):
        height, width = rng.integers(8, 700, 2) * 2
        left, top = rng.integers(width - 8), rng.integers(height - 8)
        box = [
            int(each)
            for each in (left, top, rng.integers(8, width - left + 1), rng.integers(8, height - top + 1))
        ]
        image, grey = np.zeros((height, width), np.uint8), np.full((height // 2, width // 2), 128, np.uint8)
        image[top : top + box[3], left : left + box[2]] = 255
        crop = crop_around(YuvFrame(image, grey, grey) if is_planar else image, box)
        rows, columns = np.nonzero(crop.picture[..., 1] > 127)
        assert max(crop.picture.shape) <= 640
        assert [columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1] == pytest.approx(
            crop.box, abs=2
        )


@pytest.mark.parametrize(("scheme", "cause"), [("http", "not answer in HTTP"), ("https", "not speak TLS")])
def test_a_server_of_another_protocol_is_named_as_such(scheme, cause):
    class Greeter(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.sendall(b"SSH-2.0-hunter2\r\n\r\n")
            with suppress(ConnectionError):
                while self.request.recv(1 << 16):
                    pass

    with socketserver.TCPServer(("127.0.0.1", 0), Greeter) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        url = f"{scheme}://127.0.0.1:{server.server_address[1]}/"
        with pytest.raises(DetectorError, match=cause) as raised:
            identify(DetectorOptions(url=url), CROP, ())
    assert "hunter2" not in str(raised.value)
