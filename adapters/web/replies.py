"""Reading requests, and refusing them."""

import asyncio
import re
from typing import Any

from aiohttp import web

from ircur.adapters.strict_json import parse_json
from ircur.adapters.web.daemon import VIEWS

MAX_BODY_BYTES = 256 << 10  # A WebRTC offer takes under 20 kB.
BODY_SECONDS = 10


class Refusal(Exception):
    """Becomes a JSON reply."""

    def __init__(self, status: int, reason: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(reason)
        self.status = status
        self.headers = headers


async def text_of(request: web.Request, content_type: str) -> str:
    too_large = Refusal(413, f"the body must be at most {MAX_BODY_BYTES} bytes")
    if (request.content_length or 0) > MAX_BODY_BYTES:
        raise too_large
    if request.content_type != content_type:
        raise Refusal(415, f"the Content-Type must be {content_type}")
    try:
        async with asyncio.timeout(BODY_SECONDS):
            return (await request.read()).decode("utf-8-sig")
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except (UnicodeDecodeError, web.RequestPayloadError):
        raise Refusal(400, "the body must be UTF-8 text") from None
    except (TimeoutError, ConnectionError):
        raise Refusal(408, f"the body did not arrive within {BODY_SECONDS} s") from None


async def object_of(request: web.Request) -> dict[str, Any]:
    try:
        value = parse_json(await text_of(request, "application/json"))
    except ValueError as error:
        raise Refusal(400, f"the body must be a JSON object, but {error}") from None
    if not isinstance(value, dict):
        raise Refusal(400, "the body must be a JSON object")
    return value


def limit_of(request: web.Request, usual: int, largest: int) -> int:
    text = request.query.get("limit") or str(usual)
    if not (re.fullmatch("[0-9]{1,9}", text) and 0 < int(text) <= largest):
        raise Refusal(400, f"limit must be a whole number from 1 to {largest}")
    return int(text)


def view_of(request: web.Request) -> str:
    if (view := request.query.get("view", VIEWS[0])) not in VIEWS:
        raise Refusal(400, f"view must be one of {', '.join(VIEWS)}")
    return view
