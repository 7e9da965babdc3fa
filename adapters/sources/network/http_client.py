"""HTTP requests made for FFmpeg, which thus reaches no host by itself."""

import http.client
import io
from urllib.parse import urljoin, urlsplit

from ircur.adapters.sources.network import causes
from ircur.adapters.sources.network.connecting import Connector, escaped, host_of, origin_of
from ircur.adapters.sources.network.login import Login
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import SourceError

_FAILURES = (OSError, ValueError, http.client.HTTPException)


class HttpClient:
    def __init__(self, options: SourceOptions) -> None:
        self._options = options
        self._connector = Connector(options)
        self._login = Login(*options.login())

    def get(self, url: str, start: int = 0, stop: int | None = None) -> http.client.HTTPResponse:
        """Bytes `start:stop` of something on the camera's own host. Raises SourceError."""
        options = self._options
        if not url.startswith(("http://", "https://")) or host_of(url) != host_of(options.address):
            raise causes.elsewhere(options, "has a playlist that names", url)
        wanted = {"Range": f"bytes={start}-{stop - 1 if stop else ''}"} if start or stop else {}
        try:
            # The login is for the port and scheme that the user named.
            login = self._login if origin_of(url) == origin_of(options.address) else Login("", "")
            reply = self._request(url, wanted, login)
            if reply.status == 401 and login.accept(reply.headers.get_all("WWW-Authenticate", [])):
                reply.close()
                reply = self._request(url, wanted, login)
            if reply.status < 300:
                return reply
            reply.close()
            if reply.status < 400:
                problem = causes.redirect(
                    options, reply.status, urljoin(url, reply.getheader("Location", ""))
                )
            else:
                problem = causes.refusal(options, reply.status)
        except SourceError:
            raise
        except _FAILURES as error:
            problem = causes.failure(options, error)
        raise problem  # It is raised outside the handler, so that the original error is not even its context.

    def _request(self, url: str, headers: dict[str, str], login: Login) -> http.client.HTTPResponse:
        parts = urlsplit(escaped(url))
        path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        headers = headers | login.headers("GET", path) | {"Host": parts.netloc.rpartition("@")[2]}
        connection = http.client.HTTPConnection(*origin_of(url)[1:])
        with self._connector.connect(url) as channel:
            # The reply keeps the connection open until it is closed itself.
            connection.sock = channel
            connection.request("GET", path, headers=headers | {"User-Agent": "ircur", "Connection": "close"})
            reply = http.client.HTTPResponse(channel, method="GET")
            reply.begin()
            channel.settimeout(self._options.timeout_seconds + 0.25)
        return reply


class Download:
    """A reply as a file. A failure ends it, and is kept: PyAV would print an exception that we raised."""

    def __init__(self, client: HttpClient, url: str, start: int = 0, stop: int | None = None) -> None:
        self._client = client
        # FFmpeg resolves a playlist's entries against the name.
        self.name = url
        self._reply = client.get(url, start, stop)
        self._position = 0
        self._peeked = b""
        self._size = self._reply.length if self._reply.getheader("Accept-Ranges") == "bytes" else None
        self.content_type = self._reply.headers.get_content_type()
        self.broken = False

    def peek(self, count: int) -> bytes:
        while len(self._peeked) < count and (more := self._receive(count)):
            self._peeked += more
        return self._peeked

    def read(self, count: int) -> bytes:
        """Whatever has arrived, so that a frame does not wait for the next."""
        data = self._peeked[:count]
        self._peeked = self._peeked[count:]
        data = data or self._receive(count)
        self._position += len(data)
        return data

    def seekable(self) -> bool:
        return self._size is not None and self.content_type.startswith(("video/", "application/octet-stream"))

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """An MP4 file may have its index at the end."""
        position = offset + (0, self._position, self._size or 0)[whence]
        if position != self._position:
            self.close()
            self._position = position
            self._peeked = b""
            try:
                if position < (self._size or 0):
                    self._reply = self._client.get(self.name, position)
            except SourceError:
                self.broken = True
        return position

    def close(self) -> None:
        self._reply.close()

    def _receive(self, count: int) -> bytes:
        try:
            return self._reply.read1(count)
        except _FAILURES:
            self.broken = True
            self.close()
            return b""
