"""The browsers that have shown the token. With a `state_dir`, they outlast a restart."""

import asyncio
import hmac
import logging
import re
import secrets
import time
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)
LOGIN_SECONDS = 30 * 86_400
MOST_LOGINS = 256  # Beyond so many logins, the oldest ends.
_DIGEST = re.compile(r"[0-9a-f]{64}")  # Any other file in the folder is not ours to delete.


class Logins:
    """Each is an empty file, named by a digest of its cookie and the token, and dated by its start.

    Without the cookie, a name tells nothing of the token; and a new token ends every login.
    """

    def __init__(self, token: str, folder: Path | None) -> None:
        self._token = token
        self._folder = folder
        self._began: dict[str, float] = {}
        with suppress(OSError):
            for path in folder.iterdir() if folder else ():
                if _DIGEST.fullmatch(path.name):
                    self._began[path.name] = path.stat().st_mtime

    def knows(self, cookie: str) -> bool:
        return time.time() - self._began.get(self._name_of(cookie), 0) < LOGIN_SECONDS

    async def begin(self) -> str:
        """Returns the cookie."""
        cookie = secrets.token_urlsafe(32)
        ended = sorted(self._began, key=self._began.__getitem__)
        ended = ended[: 1 - MOST_LOGINS]
        self._began = {name: began for name, began in self._began.items() if name not in ended}
        self._began[name := self._name_of(cookie)] = time.time()
        await asyncio.to_thread(self._store, [name], ended)
        return cookie

    async def end(self, cookie: str) -> None:
        if self._began.pop(name := self._name_of(cookie), None):
            await asyncio.to_thread(self._store, [], [name])

    def _name_of(self, cookie: str) -> str:
        return hmac.digest(cookie.encode(errors="backslashreplace"), self._token.encode(), "sha256").hex()

    def _store(self, begun: list[str], ended: list[str]) -> None:
        if self._folder is None:
            return
        try:
            for name in ended:
                (self._folder / name).unlink(missing_ok=True)
            for name in begun:
                for folder in (*self._folder.parents[1::-1], self._folder):
                    folder.mkdir(0o700, parents=True, exist_ok=True)
                (self._folder / name).touch(0o600)
        except OSError as error:
            log.warning("a restart will undo a login or a logout: %s: %s", self._folder, error.strerror)
