"""Trying each camera of a configuration."""

import secrets
import time
from collections import deque
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ircur.adapters import drawing
from ircur.adapters.errors import UserError
from ircur.adapters.labelling.deepstack import DetectorError, detect
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.messaging.curve import Curve
from ircur.adapters.mqtt import home_assistant
from ircur.adapters.mqtt.connection import ANSWER_SECONDS, NO_RETAINING_ADVICE, Connection, refusal
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.sources.network.rtsp_camera import LOGIN_LIMIT, LONGEST_LOGIN, ffmpeg_login
from ircur.adapters.sources.opening import source_for
from ircur.adapters.sources.source import Frame, Skipped, luma_of
from ircur.adapters.webhook import connection_problem
from ircur.options import CameraOptions
from ircur.stream.events.label_filter import WAITING_SECONDS
from ircur.stream.frames.empty_scene import check_shape, read_background

FRAMES_FOR_RATE = 8  # The rate of a camera that states none is measured over so many frames.
RATE_SECONDS = 2.0  # The measurement ends after this long, even with fewer.
BLANK_SIZE = 240, 240
MOST_PROBES = 512  # The topics of at most so many cameras are tried.
SNAPSHOT_BYTES = 200_000  # A large snapshot has this size.


@dataclass(frozen=True)
class Finding:
    ok: bool
    text: str

    def __str__(self) -> str:
        return f"{'ok' if self.ok else 'FAILED'}: {self.text}"


def check_login_length(name: str, options: CameraOptions) -> None:
    if (
        options.source.startswith("rtsp")
        and options.kind == "network"
        and len(ffmpeg_login(options)) > LONGEST_LOGIN
    ):
        raise UserError(f"cameras.{name} cannot log in: FFmpeg's RTSP reader {LOGIN_LIMIT}")


def try_broker(options: MqttOptions, cameras: list[str]) -> Finding:
    """It publishes empty messages that are not retained, beside our topics: nobody acts on those."""
    try:
        # It takes an id of its own, so that a running daemon keeps its connection.
        connection = Connection(options, f"ircur-check-{secrets.token_hex(4)}")
    except UserError as error:
        return Finding(False, str(error))
    topics = [f"{options.prefix}/{name}/check" for name in cameras[:MOST_PROBES]]
    topics += [f"{options.prefix}/daemon.check"]
    topics += [f"{home_assistant.ROOT}/sensor/ircur/check/config"] * options.discovery
    sent = _publish_probes(connection, topics)
    connection.client.disconnect()
    for identity, topic in sent.items():
        if (reason := connection.answers.get(identity)) is None:
            return Finding(False, f"{options.shown} does not confirm a message to {topic}; check its ACL")
        if reason.is_failure:
            return Finding(False, f"{options.shown} {refusal(topic, reason)}")
    limits = []
    if not connection.retains:
        limits.append(f"; it {NO_RETAINING_ADVICE}")
    if options.snapshots and connection.most_bytes < SNAPSHOT_BYTES:
        limits.append(
            f"; it takes no message over {connection.most_bytes} bytes, which a snapshot may well be"
        )
    return Finding(True, f"{options.shown} takes our login and our messages{''.join(limits)}")


def _publish_probes(connection: Connection, topics: list[str]) -> dict[int, str]:
    """No more at once than the broker takes. Returns the topic of each message that went, by its id."""
    waiting = deque(topics)
    sent: dict[int, str] = {}
    deadline = time.monotonic() + ANSWER_SECONDS
    while len(connection.answers) < len(topics) and time.monotonic() < deadline:
        while waiting and len(sent) - len(connection.answers) < connection.most_unconfirmed:
            topic = waiting.popleft()
            sent[connection.publish(topic, b"", False).mid] = topic
            deadline = time.monotonic() + ANSWER_SECONDS
        if not connection.exchange(0.25):
            break
    return sent


def try_webhook(url: str) -> Finding:
    problem = connection_problem(url)
    return Finding(problem is None, f"it {problem or 'takes a connection; nothing was posted'}")


def try_detector(options: DetectorOptions) -> Finding:
    started = time.monotonic()
    try:
        detect(options, drawing.jpeg(np.full((*BLANK_SIZE, 3), 128, np.uint8)))
    except DetectorError as error:
        return Finding(False, f"it {error}")
    seconds = time.monotonic() - started
    late = ", which is longer than an event waits for its label" if seconds > WAITING_SECONDS else ""
    return Finding(True, f"it answers for a blank picture in {seconds:.2f} s{late}")


def try_camera(options: CameraOptions, curve: Curve | None) -> Finding:
    if options.kind == "whip":
        return Finding(True, "waits for a WHIP publisher")
    try:
        source = source_for(options, options.given_fps, curve)
        seen: list[Frame] = []
        problem = f"no frame came within {options.timeout_seconds:g} s"
        deadline = time.monotonic() + options.timeout_seconds
        with closing(source.frames()) as frames:
            for item in frames:
                if options.kind == "zmq+rep":
                    return Finding(True, "the port is free, and waits for senders")
                if isinstance(item, Skipped):
                    problem = item.reason
                elif item:
                    seen.append(item)
                    deadline = seen[0].arrival + RATE_SECONDS
                    if source.description.fps or not source.live or len(seen) == FRAMES_FOR_RATE:
                        break
                if time.monotonic() > deadline:
                    break
    except UserError as error:
        return Finding(False, str(error))
    except Exception as error:
        # Only the error's kind is told, since a library's text may hold the URL.
        return Finding(False, f"reading failed with an unexpected {type(error).__name__}")
    if not seen:
        return Finding(False, problem)
    first = seen[0]
    last = seen[-1]
    height, width = luma_of(first.image).shape
    try:
        if (empty_scene := read_background(options.background)) is not None:
            check_shape(empty_scene, (height, width))
    except ValueError as error:
        return Finding(False, str(error))
    span = (
        last.arrival - first.arrival
        if first.source_time is None or last.source_time is None
        else last.source_time - first.source_time
    )
    fps = source.description.fps or ((len(seen) - 1) / span if span > 0 else None)
    return Finding(
        True,
        f"{source.description.codec}, {width}x{height}, " + (f"{fps:.3g} fps" if fps else "rate unknown"),
    )
