"""The HTTP port and its routes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web

from ircur.adapters.addresses import cannot_listen, host_and_port
from ircur.adapters.history.keeper import History
from ircur.adapters.web import page
from ircur.adapters.web.access import Access, Handler
from ircur.adapters.web.api import Api
from ircur.adapters.web.daemon import Daemon
from ircur.adapters.web.events import Events
from ircur.adapters.web.options import WebOptions
from ircur.adapters.web.replies import MAX_BODY_BYTES
from ircur.adapters.web.tls import tls_context
from ircur.adapters.web.webrtc.sessions import Sessions

_CAMERA = "/api/cameras/{camera:[^/]+}"
_SESSION = "/api/sessions/{session}"


def _routes(
    access: Access, api: Api, events: Events, sessions: Sessions, protect_metrics: bool
) -> list[tuple[str, str, Handler]]:
    async def log_out(request: web.Request) -> web.Response:
        await sessions.close_those_of(request)
        return await access.log_out(request)

    guarded: list[tuple[str, str, Handler]] = [
        ("GET", "/api/cameras", api.cameras),
        ("GET", _CAMERA, api.camera),
        ("GET", f"{_CAMERA}/snapshot.jpg", api.snapshot),
        ("PATCH", f"{_CAMERA}/settings", api.tune),
        ("DELETE", f"{_CAMERA}/settings", api.tune),
        ("GET", f"{_CAMERA}/clips", api.clips),
        ("GET", _CAMERA + "/clips/{file}", api.clip),
        ("GET", "/api/clips", api.cameras_with_clips),
        ("GET", "/api/events", events.search),
        ("GET", "/api/events.csv", events.download),
        ("GET", "/api/events/choices", events.choices),
        ("GET", "/api/events/{id}/snapshot.jpg", events.snapshot),
        ("POST", f"{_CAMERA}/relearn", api.relearn),
        ("POST", f"{_CAMERA}/whep", sessions.watch),
        ("GET", f"{_CAMERA}/whep", sessions.describe),
        ("POST", f"{_CAMERA}/whip", sessions.publish),
        ("GET", f"{_CAMERA}/whip", sessions.describe),
        ("GET", _SESSION, sessions.session),
        ("DELETE", _SESSION, sessions.session),
        ("GET", "/api/ice-servers", sessions.ice_servers),
    ]
    return [
        ("GET", "/", page.file),
        ("GET", "/static/{file}", page.file),
        ("GET", "/healthz", api.health),
        ("GET", "/metrics", access.guarded(api.metrics) if protect_metrics else api.metrics),
        ("GET", "/api/login", access.status),
        ("POST", "/api/login", access.log_in),
        ("DELETE", "/api/login", log_out),
        *((method, path, access.guarded(handler)) for method, path, handler in guarded),
        *(("OPTIONS", path, sessions.preflight) for path in {path for _, path, _ in guarded}),
    ]


@asynccontextmanager
async def serving(
    options: WebOptions, token: str | None, state_dir: Path | None, daemon: Daemon, history: History
) -> AsyncIterator[str]:
    """Yields the page's address."""
    context = tls_context(options)
    prefix = options.path_prefix
    access = Access(options, token, state_dir)
    sessions = Sessions(options, daemon, access.login_of)
    application = web.Application(middlewares=[access.middleware], client_max_size=MAX_BODY_BYTES)
    application.on_response_prepare.append(access.add_headers)
    for method, path, handler in _routes(
        access, Api(daemon), Events(history), sessions, options.protect_metrics
    ):
        # A proxy may pass its prefix on, or strip it.
        application.add_routes(web.route(method, start + path, handler) for start in {"", prefix})

    async def add_slash(_: web.Request) -> web.Response:
        return web.Response(status=308, headers={"Location": f"{prefix}/"})

    if prefix:
        application.router.add_get(prefix, add_slash)
    runner = web.AppRunner(
        application, access_log=None, shutdown_timeout=0.2, keepalive_timeout=75, auto_decompress=False
    )
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *host_and_port(str(options.http)), ssl_context=context).start()
        except OSError as error:
            raise cannot_listen(str(options.http), error.errno, "http") from None
        yield (
            f"{options.public_url}/"
            if options.public_url
            else f"http{'s' if context else ''}://{options.http}/"
        )
    finally:
        await sessions.close()
        await runner.cleanup()
