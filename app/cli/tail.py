"""`ircur tail`."""

import itertools
import json
import logging
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ircur.adapters.messaging.subscriber import subscribe
from ircur.adapters.messaging.wire import Message, readable

log = logging.getLogger(__name__)
SILENT_SECONDS = 7.0  # In this time, any camera would have sent its status twice.
_STATUS = "up", "state", "reason", "motion"


def tail(
    endpoints: Annotated[
        list[str] | None, typer.Argument(metavar="ENDPOINT...", help="Default: tcp://127.0.0.1:5556.")
    ] = None,
    camera: Annotated[list[str] | None, typer.Option(help="Only this camera; may be repeated.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each header as a line of JSON.")] = False,
    events: Annotated[bool, typer.Option("--events", help="Print events only.")] = False,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many lines.")] = None,
    timeout: Annotated[float | None, typer.Option(help="Fail after this many seconds of silence.")] = None,
    server_key: Annotated[Path | None, typer.Option(help="The publisher's .key file, for CURVE.")] = None,
    key_file: Annotated[Path | None, typer.Option(help="Our .key_secret file, for CURVE.")] = None,
) -> None:
    """Print what one or several endpoints publish."""
    sources = endpoints or "tcp://127.0.0.1:5556"
    patience = SILENT_SECONDS if timeout is None else timeout
    with subscribe(
        sources, camera, patience, events=True, server_key=server_key, key_file=key_file
    ) as subscription:
        messages = _outlasting_silence(subscription) if timeout is None else subscription
        wanted = (each for each in messages if each.kind == "event" or not events)
        for message in itertools.islice(wanted if as_json else _without_repeats(wanted), count):
            print(_as_json(message) if as_json else _line(message), flush=True)


def _as_json(message: Message) -> str:
    """A tamper event has a `kind` of its own, which must not hide the message's."""
    fields = {"tampering" if key == "kind" else key: value for key, value in message.header.items()}
    return json.dumps({"kind": message.kind} | fields)


def _outlasting_silence(messages: Iterator[Message]) -> Iterator[Message]:
    """ZeroMQ has no error for a wrong port or camera, so each silence is told, once."""
    is_told = False
    while True:
        try:
            for message in messages:
                is_told = False
                yield message
            return
        except TimeoutError as error:
            if not is_told:
                log.warning("%s; still listening", error)
            is_told = True


def _without_repeats(messages: Iterable[Message]) -> Iterator[Message]:
    """A camera's status comes every few seconds, and is news only when it has changed."""
    shown: dict[str, list[object]] = {}
    for message in messages:
        if message.kind == "event" and message.header.get("type") == "status":
            status = [message.header.get(key) for key in _STATUS]
            if shown.get(message.camera) == status:
                continue
            shown[message.camera] = status
        yield message


def _line(message: Message) -> str:
    header = message.header
    if message.kind == "mask":
        fraction = header.get("foreground_fraction", 0)
        text = f"{header.get('state')} {fraction:.2%} foreground, boxes {header.get('boxes')}"
    else:
        text = readable(header)
    moment = datetime.fromtimestamp(header.get("published_at", 0)).time().isoformat("milliseconds")
    line = f"{moment} {message.camera} #{header.get('seq')} {text}"
    return "".join(letter if letter.isprintable() else "?" for letter in line)
