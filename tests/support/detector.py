"""A server with DeepStack's API on loopback. To it, a red patch is a person, and a blue one a cat."""

import email
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np

from support.machine import free_port
from support.videos import picture, write_video

RED, BLUE = (40, 50, 190), (200, 60, 30)


def predictions_for(jpeg):
    image = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR).astype(int)
    for label, colour in ("person", RED), ("cat", BLUE):
        patch = np.abs(image - colour).max(axis=2) < 30
        if patch.sum() > 50:
            x, y, width, height = cv2.boundingRect(patch.astype(np.uint8))
            corners = {"x_min": x, "y_min": y, "x_max": x + width, "y_max": y + height}
            yield {"label": label, "confidence": 0.9} | corners


def write_visitors(path, seconds=5):
    """A person crosses the lower half from 2 s to 4 s, and a cat crosses the upper half meanwhile."""

    def frame(now):
        image, left = picture(now), round((now - 2) % 5 * 64)
        if now >= 2 and left < 128:
            image[15:40, left : left + 22] = BLUE
        return image

    return write_video(path, (frame(index / 10) for index in range(10 * seconds)))


class DetectionServer(ThreadingHTTPServer):
    """Its `forms` grow. A `fault` is a status, the bytes of a reply, "hang" or "trickle"."""

    block_on_close = False

    def __init__(self, fault=None):
        super().__init__(("127.0.0.1", free_port()), _Handler)
        self.forms, self.fault, self.closing = [], fault, threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}/v1/vision/detection"
        self.table = f'[detector]\nurl = "{self.url}"\n'
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        head = f"Content-Type: {self.headers['Content-Type']}\r\n\r\n".encode()
        parts = email.message_from_bytes(head + self.rfile.read(int(self.headers["Content-Length"])))
        form = {
            part.get_param("name", header="content-disposition"): part.get_payload(decode=True)
            for part in parts.get_payload()
        }
        self.server.forms.append(form)
        with suppress(ConnectionError):
            self._answer(form["image"], self.server.fault)

    def _answer(self, jpeg, fault):
        if fault == "hang":
            self.server.closing.wait(30)
            return
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        while fault == "trickle" and not self.server.closing.wait(0.05):
            self.wfile.write(b" ")
        reply = {"success": True, "predictions": list(predictions_for(jpeg))}
        self.wfile.write(fault if isinstance(fault, bytes) else json.dumps(reply).encode())

    def log_message(self, *_):
        pass
