"""The token: where it comes from, and who has shown it."""

import asyncio
import hashlib
import hmac
import logging
import secrets
import time
from dataclasses import dataclass, field
from pathlib import Path

from ircur.adapters.errors import UserError
from ircur.adapters.text_files import read_secret
from ircur.adapters.user_folders import user_state_folder
from ircur.adapters.web.options import WebOptions
from ircur.adapters.web.replies import Refusal
from ircur.core.atomic_files import PRIVATE_FILE, PRIVATE_FOLDER, write_whole

log = logging.getLogger(__name__)
FREE_GUESSES = 5  # One address may guess so many times. After that, each attempt waits its turn.
GUESS_SECONDS = 1.0
MOST_WAITING = 8
FORGIVE_SECONDS = 60.0
MOST_ADDRESSES = 1024  # Beyond so many addresses, all others count as one.


def token_for(options: WebOptions, state_dir: Path | None) -> str | None:
    """The configured one. A port that others can reach always gets one."""
    if options.token:
        return options.token.get_secret_value()
    if options.is_private:
        return None
    path = (state_dir or user_state_folder()) / "token"
    try:
        if not path.exists() or not path.stat().st_size:
            path.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            write_whole(path, f"{secrets.token_urlsafe(24)}\n".encode(), PRIVATE_FILE)
    except OSError as error:
        raise UserError(
            f"cannot keep a token in {path} ({error.strerror}); set token_file, or a writable state_dir"
        ) from None
    log.info("the page can be reached from other machines, so it needs the token in %s", path)
    return str(read_secret("token", None, path, None)).strip()


@dataclass
class _Guesser:
    failures: int = 0
    failed_at: float = 0.0
    next_turn: float = field(default_factory=time.monotonic)


class Gate:
    def __init__(self, token: str) -> None:
        self._digest = _digest(token)
        self._guessers: dict[str, _Guesser] = {}

    async def check(self, given: str, address: str) -> None:
        """The right token waits its turn too: an answer at once would tell a guesser as much."""
        now = time.monotonic()
        self._guessers = {
            key: each for key, each in self._guessers.items() if now - each.failed_at < FORGIVE_SECONDS
        }
        if address not in self._guessers and len(self._guessers) >= MOST_ADDRESSES:
            address = ""
        guesser = self._guessers.get(address, _Guesser())
        if guesser.failures >= FREE_GUESSES:
            if guesser.next_turn - now > MOST_WAITING * GUESS_SECONDS:
                raise Refusal(429, "there were too many wrong tokens; wait a moment", {"Retry-After": "10"})
            guesser.next_turn = max(now, guesser.next_turn) + GUESS_SECONDS
            await asyncio.sleep(guesser.next_turn - now)
        if not hmac.compare_digest(_digest(given), self._digest):
            guesser.failures = guesser.failures + 1
            guesser.failed_at = time.monotonic()
            self._guessers[address] = guesser
            raise unauthorized("the token is wrong")


def unauthorized(reason: str) -> Refusal:
    return Refusal(401, reason, {"WWW-Authenticate": 'Bearer realm="ircur"'})


def _digest(text: str) -> bytes:
    """Of one length, whatever the text's."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).digest()
