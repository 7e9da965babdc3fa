"""Posting events to a URL, which is a secret: no message repeats any of it."""

import asyncio
import logging
import re
import socket
import ssl
import string
import time
from base64 import b64encode
from collections.abc import Callable
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote, urlsplit

from ircur.adapters.addresses import has_a_host, host_in, split_login
from ircur.adapters.errors import Complaints

if TYPE_CHECKING:
    from aiohttp import ClientSession

log = logging.getLogger(__name__)
QUEUE = 256  # So many events of one camera wait. Beyond them, the oldest is dropped.
TIMEOUT_SECONDS = 5.0
FIRST_PAUSE = 0.5  # Seconds before the first retry. Each further one waits twice as long.
LONGEST_PAUSE = 5.0  # Seconds, so that a server which is back is soon served.
PATIENCE_SECONDS = 600.0  # An event is tried until it is this old.
LONGEST_WAIT = 60.0  # A retry waits at most so many seconds, however many Retry-After asks for.


def checked_url(text: str, example: str = "https://alerts.example/door") -> str:
    scheme, _, rest = text.strip().partition("://")
    is_plain = rest.isprintable() and len(rest) < 4096
    if (
        scheme.lower() not in ("http", "https")
        or not is_plain
        or not has_a_host(split_login(rest, as_written=True)[2])
    ):
        raise ValueError(f"must be a URL like {example}")
    return f"{scheme.lower()}://{rest}"


def connection_problem(url: str) -> str | None:
    """Connects, and posts nothing: a post might sound somebody's alarm."""
    scheme, _, rest = url.partition("://")
    place = urlsplit(f"//{host_in(split_login(rest, as_written=True)[2])}")
    is_tls = scheme == "https"
    address = place.hostname, place.port or (443 if is_tls else 80)
    try:
        with socket.create_connection(address, TIMEOUT_SECONDS) as connection:
            if is_tls:
                ssl.create_default_context().wrap_socket(connection, server_hostname=place.hostname).close()
    except (OSError, ValueError) as error:
        return unreachable(error)
    return None


class _Post(NamedTuple):
    event: dict[str, Any]
    snapshot: bytes | None
    deadline: float  # On the monotonic clock.


class _Outcome(NamedTuple):
    problem: str  # Empty if the event was taken.
    may_mend: bool
    retry_after: float = 0.0  # The seconds that the server has asked for.


class Webhook:
    """One camera's events, in order. It lives in the event loop, and `post` never waits."""

    def __init__(self, url: str, camera: str, count: Callable[[str], None]) -> None:
        self.url = url
        self._camera = camera
        self._count = count
        self._queue: asyncio.Queue[_Post] = asyncio.Queue(QUEUE)
        self._is_posting = False
        self._complaints = Complaints(log, camera)
        self._task = asyncio.create_task(self._run())

    def post(self, event: dict[str, Any], snapshot: bytes | None = None) -> None:
        if self._queue.full():
            self._queue.get_nowait()
            self._queue.task_done()
            self._count("webhook_dropped")
            self._complaints.make("events are lost, since more than %d wait for the webhook", QUEUE)
        self._queue.put_nowait(_Post(event, snapshot, time.monotonic() + PATIENCE_SECONDS))

    async def close(self, seconds: float) -> None:
        """What has not gone by then, or when this is cancelled, is counted and logged."""
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._queue.join(), seconds)
        finally:
            if left := self._queue.qsize() + self._is_posting:
                line = "%d events are lost: they still waited for the webhook when it was closed"
                log.warning(line, left, extra={"camera": self._camera})
            for _ in range(left):
                self._count("webhook_dropped")
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _run(self) -> None:
        import aiohttp  # A run without a webhook or a page does not load it.

        timeout = aiohttp.ClientTimeout(TIMEOUT_SECONDS)
        before = ""
        async with aiohttp.ClientSession(
            headers=headers_for(self.url), timeout=timeout, cookie_jar=aiohttp.DummyCookieJar()
        ) as session:
            while True:
                post = await self._queue.get()
                self._is_posting = True
                problem = await self._deliver(session, post)
                self._count("webhook_failures" if problem else "webhook_posts")
                if problem and problem != before:
                    log.warning(
                        "an event is lost, since the webhook %s", problem, extra={"camera": self._camera}
                    )
                before = problem
                self._is_posting = False
                self._queue.task_done()

    async def _deliver(self, session: "ClientSession", post: _Post) -> str:
        """Returns the last problem, if the event is given up."""
        body = post.event | ({"snapshot": b64encode(post.snapshot).decode()} if post.snapshot else {})
        pause = FIRST_PAUSE
        while True:
            outcome = await self._try(session, body)
            if not outcome.may_mend or time.monotonic() > post.deadline:
                return outcome.problem
            self._complaints.make("events wait for the webhook, which %s", outcome.problem)
            await asyncio.sleep(max(pause, min(outcome.retry_after, LONGEST_WAIT)))
            pause = min(2 * pause, LONGEST_PAUSE)

    async def _try(self, session: "ClientSession", body: dict[str, Any]) -> _Outcome:
        from aiohttp import ClientError

        try:
            async with session.post(as_written(self.url), json=body, allow_redirects=False) as reply:
                problem, may_mend = _problem_of(reply.status)
                return _Outcome(problem, may_mend, _retry_after(reply.headers.get("Retry-After", "")))
        except (ClientError, OSError, ValueError) as error:
            return _Outcome(unreachable(getattr(error, "os_error", error)), may_mend=True)


def headers_for(url: str) -> dict[str, str]:
    username, password, _ = split_login(url.partition("://")[2], as_written=True)
    login = b64encode(f"{username}:{password}".encode()).decode()
    return {"User-Agent": "ircur"} | ({"Authorization": f"Basic {login}"} if username or password else {})


def as_written(url: str) -> Any:
    """Without its login. Left to itself, aiohttp would turn %2F into /."""
    from yarl import URL

    scheme, _, rest = url.partition("://")
    place = split_login(rest, as_written=True)[2].partition("#")[0]
    path = quote(place.removeprefix(host_in(place)), safe=string.punctuation)
    return URL(
        str(URL(f"{scheme}://{host_in(place)}")) + ("" if path.startswith("/") else "/") + path, encoded=True
    )


def _retry_after(header: str) -> float:
    """Seconds, from a number of them or from a date."""
    if re.fullmatch(r"\d+(\.\d+)?", header.strip(), re.ASCII):
        return float(header)
    date = parsedate_tz(header)
    with suppress(ValueError, OverflowError):
        return mktime_tz(date) - time.time() if date else 0.0
    return 0.0


def unreachable(error: Exception, patience: float = TIMEOUT_SECONDS) -> str:
    """By the error's kind alone, since its text may hold the URL."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return "has a certificate that this machine does not trust; add its authority to the system's"
    if isinstance(error, ssl.SSLError):
        return "does not speak TLS; check its port, or use http://"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "has a host name that is not known; check its spelling"
    if isinstance(error, TimeoutError):
        return f"does not answer within {patience:g} s; check its address, and any firewall"
    return "cannot be reached; check that its server runs, and its address and port"


def _problem_of(status: int) -> tuple[str, bool]:
    """And whether trying again may help."""
    if status < 300:
        return "", False
    if status < 400:
        return f"redirects (status {status}), which is not followed; give the final URL", False
    return f"answers with status {status}", status >= 500 or status in (408, 429)
