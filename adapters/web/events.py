"""The routes of the history."""

import asyncio
import codecs
import math
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from aiohttp import web

from ircur.adapters.history.keeper import History, Unavailable
from ircur.adapters.history.search import FIELDS, LARGEST_LIMIT, MOST_VALUES, USUAL_LIMIT, Cursor, Search
from ircur.adapters.sinks.spreadsheet import csv_text
from ircur.adapters.web.replies import Refusal, limit_of
from ircur.stream.events.types import EventMessage
from ircur.stream.settings import nearest

_PARAMETERS = [*FIELDS, "after", "before", "limit", "cursor", "time_zone"]
_COLUMNS = (*FIELDS, "direction", "object", "confidence", "duration", "kind", "reason", "clip", "id")


class Events:
    def __init__(self, history: History) -> None:
        self._history = history

    async def search(self, request: web.Request) -> web.Response:
        page = await self._history.search(search_of(request))
        return web.json_response({"events": page.events, "next": page.next and str(page.next)})

    async def choices(self, _: web.Request) -> web.Response:
        return web.json_response(await self._history.choices())

    async def snapshot(self, request: web.Request) -> web.Response:
        if (jpeg := await self._history.picture(request.match_info["id"])) is None:
            raise Refusal(
                404, "there is no such snapshot; not every event has one, and the oldest are deleted"
            )
        return web.Response(body=jpeg, content_type="image/jpeg")

    async def download(self, request: web.Request) -> web.StreamResponse:
        """All that match, a page at a time, so that memory holds no more than that."""
        search = replace(search_of(request), limit=LARGEST_LIMIT)
        zone = _zone_of(request)
        page = await self._history.search(search)
        reply = web.StreamResponse(headers={"Content-Disposition": 'attachment; filename="events.csv"'})
        reply.content_type = "text/csv"
        reply.charset = "utf-8"
        try:
            await reply.prepare(request)
            await reply.write(codecs.BOM_UTF8 + csv_text([("time", *_COLUMNS)]).encode())
            while True:
                await reply.write(await asyncio.to_thread(_rows, page.events, zone))
                if page.next is None:
                    break
                page = await self._history.search(replace(search, cursor=page.next))
        except (Unavailable, ConnectionError):
            if request.transport:
                request.transport.abort()  # Otherwise half a file would pass for a whole one.
        return reply


def search_of(request: web.Request) -> Search:
    """A parameter that is empty is not given."""
    query = request.query
    if unknown := [name for name in query if name not in _PARAMETERS]:
        raise Refusal(400, f"{unknown[0][:40]} is no parameter; {nearest(unknown[0][:40], _PARAMETERS)}")
    values = {name: given for name in FIELDS if (given := [each for each in query.getall(name, []) if each])}
    if any(len(given) > MOST_VALUES for given in values.values()):
        raise Refusal(400, f"a parameter may be given at most {MOST_VALUES} times")
    try:
        cursor = Cursor.parse(query["cursor"]) if query.get("cursor") else None
    except ValueError:
        raise Refusal(400, "cursor must be the `next` of an earlier reply") from None
    times = _time_of(request, "after", -math.inf), _time_of(request, "before", math.inf)
    return Search(values, *times, limit_of(request, USUAL_LIMIT, LARGEST_LIMIT), cursor)


def _time_of(request: web.Request, name: str, otherwise: float) -> float:
    if not (text := request.query.get(name)):
        return otherwise
    try:
        if math.isfinite(seconds := float(text)):
            return seconds
    except ValueError:
        pass
    raise Refusal(400, f"{name} must be Unix seconds, such as 1767225600")


def _zone_of(request: web.Request) -> tzinfo:
    try:
        return ZoneInfo(name) if (name := request.query.get("time_zone")) else UTC
    except (LookupError, ValueError, OSError):
        raise Refusal(400, "time_zone must be a zone's name, such as Europe/Paris") from None


def _rows(events: list[EventMessage], zone: tzinfo) -> bytes:
    return csv_text(
        (datetime.fromtimestamp(event["time"], zone).isoformat(" ", "seconds"), *map(event.get, _COLUMNS))
        for event in events
    ).encode(errors="backslashreplace")
