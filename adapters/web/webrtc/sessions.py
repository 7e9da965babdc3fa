"""The HTTP side of WHEP and WHIP (RFC 9725)."""

import asyncio
import importlib
import secrets
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from aiohttp import web

from ircur.adapters.web.daemon import Daemon
from ircur.adapters.web.options import WebOptions
from ircur.adapters.web.replies import Refusal, text_of, view_of

if TYPE_CHECKING:
    from ircur.adapters.web.webrtc.peers import Peer

SDP = "application/sdp"


class Sessions:
    def __init__(self, options: WebOptions, daemon: Daemon, login_of: Callable[[web.Request], str]) -> None:
        self._options = options
        self._daemon = daemon
        self._login_of = login_of
        self._peers: dict[str, Peer] = {}

    async def watch(self, request: web.Request) -> web.Response:
        name = request.match_info["camera"]
        view = view_of(request)
        self._daemon.details(name)
        offer = await text_of(request, SDP)
        peers = await _peers_module()
        if sum(not peer.publishes for peer in self._peers.values()) >= self._options.max_viewers:
            raise Refusal(
                503, "there are too many viewers; close one, or raise max_viewers", {"Retry-After": "10"}
            )
        return await self._open(request, peers.Viewer(self._options, self._daemon, name, offer, view))

    async def publish(self, request: web.Request) -> web.Response:
        name = request.match_info["camera"]
        if self._daemon.details(name)["kind"] != "whip":
            raise Refusal(404, 'this camera takes no publisher; that needs source = "whip:"')
        offer = await text_of(request, SDP)
        peers = await _peers_module()
        earlier = [peer for peer in self._peers.values() if peer.publishes and peer.camera == name]
        if not all(peer.silent for peer in earlier):
            raise Refusal(409, "this camera already has a publisher; stop that one first")
        return await self._open(request, peers.Publisher(self._options, self._daemon, name, offer), earlier)

    async def describe(self, request: web.Request) -> web.Response:
        """An endpoint has no content. Its type tells a player what it is."""
        self._daemon.details(request.match_info["camera"])
        return web.Response(content_type=SDP)

    async def preflight(self, _: web.Request) -> web.Response:
        return web.Response(headers={"Accept-Post": SDP})

    async def ice_servers(self, _: web.Request) -> web.Response:
        return web.json_response([server.for_peer() for server in self._options.ice_servers])

    async def session(self, request: web.Request) -> web.Response:
        peer = self._peers.get(request.match_info["session"])
        if peer is None:
            raise Refusal(404, "there is no such session; it may have ended")
        if request.method != "DELETE":
            return web.Response(status=204)
        await peer.close()
        return web.Response()

    async def close(self) -> None:
        await asyncio.gather(*(peer.close() for peer in list(self._peers.values())))

    async def close_those_of(self, request: web.Request) -> None:
        """That this browser has opened, in any tab."""
        if login := self._login_of(request):
            await asyncio.gather(
                *(peer.close() for peer in list(self._peers.values()) if peer.login == login)
            )

    async def _open(
        self, request: web.Request, peer: "Peer", replaced: "list[Peer] | None" = None
    ) -> web.Response:
        key = secrets.token_urlsafe(16)
        peer.login = self._login_of(request)
        self._peers[key] = peer
        peer.when_closed = lambda: self._peers.pop(key, None)
        answer = await peer.answer()
        for each in replaced or []:
            await each.close()
        reply = web.Response(status=201, body=answer.encode(), content_type=SDP)
        reply.headers["Location"] = f"{self._options.path_prefix}/api/sessions/{key}"
        for server in self._options.ice_servers:
            reply.headers.add("Link", server.as_link())
        return reply


async def _peers_module() -> Any:
    """WebRTC takes a second and much memory to load, so a daemon that nobody watches does without."""
    return await asyncio.to_thread(importlib.import_module, "ircur.adapters.web.webrtc.peers")
