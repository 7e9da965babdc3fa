"""Which of several daemons runs which camera."""

import hashlib
import re

from ircur.adapters.errors import UserError

MAX_SHARDS = 10_000  # A list of cameras is shared among at most so many daemons.
MAX_SHARE = 512  # One daemon takes at most so many cameras.


def parse_shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not found or not int(found[1]) < int(found[2]) <= MAX_SHARDS:
        raise UserError(f"--shard must be I/N with I from 0 to N - 1 and N at most {MAX_SHARDS}, such as 0/3")
    return int(found[1]), int(found[2])


def check_share(cameras: int) -> None:
    if cameras > MAX_SHARE:
        raise UserError(
            f"one daemon runs at most {MAX_SHARE} cameras, not {cameras}; use --shard, or more shards"
        )


def shard_of(camera: str, shards: int) -> int:
    """Rendezvous hashing: a new shard takes only the cameras that it wins. Daemons of different releases
    share one list, so this must never change."""
    return max(range(shards), key=lambda shard: hashlib.sha256(f"{shard}/{camera}".encode()).digest())
