"""Reading what a daemon or a run publishes."""

import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ircur.adapters.addresses import zmq_endpoint
from ircur.adapters.errors import UserError
from ircur.adapters.messaging.mailbox import Mailbox
from ircur.adapters.messaging.wire import Message

if TYPE_CHECKING:
    from ircur.adapters.messaging.receiver import Receiver

_CLOSING_SECONDS = 0.03  # Within this time, the receiving thread sees that it is no longer wanted.


class Subscription:
    """Messages, for `for` and `async for`. `with` or `async with` closes it. Made by `subscribe`."""

    def __init__(self, receiver: "Receiver", timeout: float | None, newest: bool) -> None:
        self._receiver = receiver
        self._timeout = timeout
        self._mailbox = Mailbox(newest)
        self._thread = threading.Thread(
            None, _deliver, "ircur subscriber", (receiver, self._mailbox), daemon=True
        )
        weakref.finalize(self, self._mailbox.shut, is_emptied=True)
        if newest:
            # The sockets are read while the caller works, so that no queue of theirs overflows.
            self._thread.start()

    def close(self) -> None:
        self._mailbox.shut(is_emptied=True)
        if self._thread.ident:
            self._thread.join()
        else:
            self._receiver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __aiter__(self) -> Self:
        return self

    def __next__(self) -> Message:
        with self._explained():
            message = (self._mailbox.get if self._thread.ident else self._receiver.next)(self._timeout)
        if message is None:
            raise StopIteration
        return message

    async def __anext__(self) -> Message:
        if not self._thread.ident:
            self._thread.start()
        with self._explained():
            message = await self._mailbox.get_async(self._timeout)
        if message is None:
            raise StopAsyncIteration
        return message

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            problem = f"no message came for {self._timeout:g} s; check the endpoint, cameras and keys"
            raise TimeoutError(problem) from None


def _deliver(receiver: "Receiver", mailbox: Mailbox) -> None:
    try:
        while not mailbox.is_shut:
            with suppress(TimeoutError):
                if (message := receiver.next(_CLOSING_SECONDS)) is None:
                    return
                mailbox.put(message)
    finally:
        mailbox.shut(is_emptied=False)
        receiver.close()


def subscribe(
    endpoint: str | Iterable[str] = "tcp://127.0.0.1:5556",
    cameras: str | Iterable[str] | None = None,
    timeout: float | None = None,
    *,
    events: bool = False,
    frames: bool = False,
    newest: bool = False,
    server_key: str | PathLike[str] | None = None,
    key_file: str | PathLike[str] | None = None,
) -> Subscription:
    """The masks that one or several endpoints publish, as one stream.

    It outlasts a daemon's restarts. It ends when every endpoint's run, or every named camera, has ended.

    Args:
        cameras: only these, with their senders; all if None.
        timeout: seconds without a message, after which iterating raises TimeoutError; it may go on.
        events, frames: give those messages too. A frame comes with its own mask. A slow reader may miss
            masks and frames, but no event.
        newest: a slow reader gets only the latest mask and frame of each camera, and still every event.
        server_key, key_file: for CURVE, the publisher's `.key` file and our own `.key_secret` file.
    """
    # It is imported here, so that importing ircur does not load zmq.
    from ircur.adapters.messaging.receiver import Receiver

    if (server_key is None) != (key_file is None):
        raise UserError(
            "CURVE needs both server_key, the publisher's .key file, and key_file, your .key_secret file"
        )
    if timeout is not None and not 0 <= timeout < 1e6:
        raise UserError("timeout must be a number of seconds from 0 to a million, or None")
    try:
        endpoints = list(dict.fromkeys(map(zmq_endpoint, _listed(endpoint) or [""])))
    except UserError as error:
        raise UserError(f"the endpoint {error}") from None
    kinds = [kind for kind, wanted in (("mask", True), ("event", events), ("frame", frames)) if wanted]
    keys = (Path(server_key), Path(key_file)) if server_key and key_file else None
    return Subscription(Receiver(endpoints, _listed(cameras or []), kinds, keys), timeout, newest)


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
