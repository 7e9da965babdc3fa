"""Who may ask for what, and the headers that keep a browser to it."""

import logging
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

from ircur.adapters.addresses import is_loopback
from ircur.adapters.history.keeper import Unavailable
from ircur.adapters.web.daemon import UnknownCamera
from ircur.adapters.web.logins import LOGIN_SECONDS, Logins
from ircur.adapters.web.options import WebOptions, origin_of
from ircur.adapters.web.replies import Refusal, object_of
from ircur.adapters.web.token import Gate, unauthorized

log = logging.getLogger(__name__)
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_SAFE_METHODS = ("GET", "HEAD")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' blob:; media-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "ircur",
    "Vary": "Origin",
}
_CORS = {
    "Access-Control-Allow-Methods": "GET, POST, PATCH, DELETE, OPTIONS",
    "Access-Control-Allow-Headers": "Authorization, Content-Type, If-Match",
    "Access-Control-Expose-Headers": "Location, Link, Accept-Post, Retry-After",
}


class Access:
    def __init__(self, options: WebOptions, token: str | None, state_dir: Path | None) -> None:
        self._options = options
        self._gate = Gate(token) if token else None
        # Browsers share cookies between a host's ports.
        self._cookie = f"ircur-{str(options.http).rpartition(':')[2]}"
        self._logins = Logins(token or "", state_dir and state_dir / "logins" / self._cookie)

    @web.middleware
    async def middleware(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._check_place(request)
            reply = await handler(request)
        except Refusal as refusal:
            reply = _error(refusal.status, str(refusal), refusal.headers)
        except UnknownCamera:
            reply = _error(404, "there is no such camera; GET /api/cameras lists them")
        except Unavailable as error:
            reply = _error(503, f"the history cannot be read: {error}", {"Retry-After": "2"})
        except web.HTTPMethodNotAllowed as error:
            allowed = ", ".join(sorted(error.allowed_methods))
            reply = _error(405, f"the method must be one of {allowed}", {"Allow": allowed})
        except web.HTTPException as error:
            reply = _error(error.status, error.reason.lower())
        except Exception:
            log.exception("a request failed")
            reply = _error(500, "the request failed; the daemon's log has the cause")
        return reply

    async def add_headers(self, request: web.Request, reply: web.StreamResponse) -> None:
        """Just before they are sent, which for a download is before its handler has returned."""
        reply.headers.update(_HEADERS)
        if (origin := request.headers.get("Origin")) in self._options.allowed_origins:
            reply.headers.update(_CORS | {"Access-Control-Allow-Origin": str(origin)})

    def guarded(self, handler: Handler) -> Handler:
        async def checked(request: web.Request) -> web.StreamResponse:
            if not await self.admits(request):
                raise unauthorized("this needs the token, as Authorization: Bearer TOKEN")
            return await handler(request)

        return checked

    async def admits(self, request: web.Request) -> bool:
        """A wrong token is refused outright."""
        if self._gate is None or self._logins.knows(self.login_of(request)):
            return True
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            await self._gate.check(given.strip(), request.remote or "")
        return scheme.lower() == "bearer"

    async def status(self, request: web.Request) -> web.Response:
        return web.json_response(
            {"needs_token": self._gate is not None, "logged_in": await self.admits(request)}
        )

    async def log_in(self, request: web.Request) -> web.Response:
        token = (await object_of(request)).get("token")
        reply = web.Response(status=204)
        if not isinstance(token, str):
            raise Refusal(400, 'the body must be {"token": "..."}')
        if self._gate:
            await self._gate.check(token.strip(), request.remote or "")
            secure = request.secure or request.headers.get("Origin", "").startswith("https:")
            reply.set_cookie(
                self._cookie,
                await self._logins.begin(),
                max_age=LOGIN_SECONDS,
                httponly=True,
                samesite="Strict",
                secure=secure,
            )
        return reply

    def login_of(self, request: web.Request) -> str:
        return request.cookies.get(self._cookie, "")

    async def log_out(self, request: web.Request) -> web.Response:
        await self._logins.end(self.login_of(request))
        reply = web.Response(status=204)
        reply.del_cookie(self._cookie)
        return reply

    def _check_place(self, request: web.Request) -> None:
        options = self._options
        origin = request.headers.get("Origin")
        try:
            own = origin_of(f"{request.scheme}://{request.headers.get('Host', 'localhost')}")
        except ValueError:
            raise Refusal(400, "the Host header is malformed") from None
        known = {
            own,
            *options.allowed_origins,
            *([origin_of(options.public_url)] if options.public_url else []),
        }
        # Without a token, any site could point a name of its own at this machine.
        if self._gate is None and not is_loopback(urlsplit(own).hostname or ""):
            raise Refusal(403, "this Host is not known; use 127.0.0.1 or localhost, or set public_url")
        if request.method not in _SAFE_METHODS and origin is not None and origin not in known:
            raise Refusal(403, "this Origin is not known; add it to allowed_origins, or set public_url")


def _error(status: int, reason: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"error": reason}, status=status, headers=headers)
