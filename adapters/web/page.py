"""The page's files."""

from importlib.resources import files

from aiohttp import web

from ircur.adapters.web.replies import Refusal

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_FILES = {
    file.name: (file.read_bytes(), _TYPES[suffix])
    for file in (files(__package__) / "static").iterdir()
    if (suffix := file.name.rpartition(".")[2]) in _TYPES
}


async def file(request: web.Request) -> web.Response:
    if (name := request.match_info.get("file", "index.html")) not in _FILES:
        raise Refusal(404, "not found")
    body, content_type = _FILES[name]
    return web.Response(body=body, content_type=content_type, charset="utf-8")
