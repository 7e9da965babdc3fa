"""A receiver of webhooks on loopback."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from support.machine import free_port


@contextmanager
def receiver(statuses, retry_after=None):
    """Yields its URL, and the posts that it has had, each with its answer."""
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, body = next(statuses, 200), self.rfile.read(int(self.headers["Content-Length"]))
            posts.append((status, self.path, json.loads(body)))
            time.sleep(30 * (status == "hang"))
            self.send_response(500 if status == "hang" else status)
            self.send_header("Location", "/elsewhere")
            if retry_after:
                self.send_header("Retry-After", retry_after)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", free_port()), Handler) as server:
        server.block_on_close = False
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hunter2", posts
        server.shutdown()
