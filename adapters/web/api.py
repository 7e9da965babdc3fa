"""The JSON API, the health check and the metrics."""

import asyncio
from collections.abc import Awaitable

from aiohttp import web

from ircur.adapters import drawing
from ircur.adapters.clips.store import MEDIA_TYPES, is_a_clips_name
from ircur.adapters.web.daemon import Daemon, StaleChange
from ircur.adapters.web.replies import Refusal, limit_of, object_of, view_of

USUAL_CLIPS = 100  # A reply lists so many, unless the request asks for another number, ...
MOST_CLIPS = 1000  # ... up to this one.


class Api:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon

    async def health(self, _: web.Request) -> web.Response:
        if not self._daemon.healthy():
            raise Refusal(503, "the daemon's own loop has stopped; restart it")
        return web.json_response({"status": "ok"})

    async def metrics(self, _: web.Request) -> web.Response:
        body = await asyncio.to_thread(self._daemon.metrics)  # Measuring the memory would hold up the masks.
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def cameras(self, _: web.Request) -> web.Response:
        return web.json_response(self._daemon.cameras())

    async def camera(self, request: web.Request) -> web.Response:
        return web.json_response(self._daemon.details(request.match_info["camera"]))

    async def snapshot(self, request: web.Request) -> web.Response:
        name = request.match_info["camera"]
        details = self._daemon.details(name)
        view = view_of(request)
        picture = await self._daemon.picture(name, view, fresh=False) if details["up"] else None
        if picture is None:
            reason = details["reason"] or ("it is busy" if details["width"] else f"ask for {name}:<sender>")
            raise Refusal(503, f"the camera has no picture: {reason}", {"Retry-After": "2"})
        return web.Response(body=await asyncio.to_thread(drawing.jpeg, picture), content_type="image/jpeg")

    async def clips(self, request: web.Request) -> web.Response:
        limit = limit_of(request, USUAL_CLIPS, MOST_CLIPS)
        before = request.query.get("before") or None
        if before and not is_a_clips_name(before):
            raise Refusal(400, "before must be the `file` of a clip")
        return web.json_response(await self._daemon.clips(request.match_info["camera"], limit, before))

    async def cameras_with_clips(self, _: web.Request) -> web.Response:
        return web.json_response(await self._daemon.cameras_with_clips())

    async def clip(self, request: web.Request) -> web.FileResponse:
        path = await self._daemon.clip(request.match_info["camera"], request.match_info["file"])
        if path is None:
            raise Refusal(404, "there is no such clip; the oldest are deleted")
        return web.FileResponse(path, headers={"Content-Type": MEDIA_TYPES[path.suffix]})

    async def tune(self, request: web.Request) -> web.Response:
        changes = None if request.method == "DELETE" else await object_of(request)
        revision = request.headers.get("If-Match", "*").strip('" ')
        change = self._daemon.tune(
            request.match_info["camera"], changes, None if revision == "*" else revision
        )
        return await self._change(request, change)

    async def relearn(self, request: web.Request) -> web.Response:
        return await self._change(request, self._daemon.relearn(request.match_info["camera"]))

    async def _change(self, request: web.Request, change: Awaitable[None]) -> web.Response:
        try:
            await asyncio.shield(change)  # What is saved must also take effect.
        except StaleChange:
            raise Refusal(
                412, "nothing has changed, since someone else has just changed the settings"
            ) from None
        except ValueError as error:
            raise Refusal(400, str(error)) from None
        except OSError as error:
            raise Refusal(
                507, f"nothing has changed, since it cannot be saved in state_dir ({error.strerror})"
            ) from None
        return await self.camera(request)
