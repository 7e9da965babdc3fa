"""The JSON API, the health check and the metrics."""

import asyncio

from aiohttp import web

from ircur.adapters import drawing
from ircur.adapters.web.daemon import Daemon
from ircur.adapters.web.replies import Refusal, object_of, view_of


class Api:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon

    async def health(self, _: web.Request) -> web.Response:
        if not self._daemon.healthy():
            raise Refusal(503, "the daemon's own loop has stopped; restart it")
        return web.json_response({"status": "ok"})

    async def metrics(self, _: web.Request) -> web.Response:
        body = await asyncio.to_thread(self._daemon.metrics)  # measuring memory would hold up the masks
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def cameras(self, _: web.Request) -> web.Response:
        return web.json_response(self._daemon.cameras())

    async def camera(self, request: web.Request) -> web.Response:
        return web.json_response(self._daemon.details(request.match_info["camera"]))

    async def snapshot(self, request: web.Request) -> web.Response:
        name = request.match_info["camera"]
        details, view = self._daemon.details(name), view_of(request)
        picture = await self._daemon.picture(name, view, fresh=False) if details["up"] else None
        if picture is None:
            reason = details["reason"] or ("it is busy" if details["width"] else f"ask for {name}:<sender>")
            raise Refusal(503, f"the camera has no picture: {reason}", {"Retry-After": "2"})
        return web.Response(body=await asyncio.to_thread(drawing.jpeg, picture), content_type="image/jpeg")

    async def tune(self, request: web.Request) -> web.Response:
        try:
            self._daemon.tune(request.match_info["camera"], await object_of(request))
        except ValueError as error:
            raise Refusal(400, str(error)) from None
        return await self.camera(request)

    async def relearn(self, request: web.Request) -> web.Response:
        self._daemon.relearn(request.match_info["camera"])
        return await self.camera(request)
