"""The hub as the HTTP port sees it."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ircur.adapters.metrics import Metrics
from ircur.adapters.sources.source import Frame
from ircur.adapters.web.daemon import UnknownCamera
from ircur.core.compiled import Array
from ircur.daemon import link
from ircur.daemon.hub.source_proxy import SourceProxy
from ircur.stream.settings import nearest

TUNABLE = ["sensitivity", "min_area", "hold_seconds", "ignore"]


class Remote:
    def __init__(
        self, proxies: dict[str, SourceProxy], metrics: Metrics, healthy: Callable[[], bool]
    ) -> None:
        self._proxies, self._metrics, self._healthy = proxies, metrics, healthy

    def healthy(self) -> bool:
        return self._healthy()

    def metrics(self) -> bytes:
        return self._metrics.exposition()

    def cameras(self) -> list[dict[str, Any]]:
        return [camera.summary() for proxy in self._proxies.values() for camera in proxy.cameras.values()]

    def details(self, name: str) -> dict[str, Any]:
        proxy = self._proxy(name)
        camera, options = proxy.cameras[name], proxy.assignment.options
        settings = {key: getattr(options, key) for key in TUNABLE} | proxy.changes
        pictured = isinstance(settings["ignore"], np.ndarray)
        lines = [
            f"{key} = {json.dumps([] if value is None else value)}" for key, value in proxy.changes.items()
        ]
        return camera.summary() | {
            "settings": settings | {"ignore": [] if pictured else settings["ignore"] or []},
            "ignores_by_image": pictured,
            "frozen": proxy.frozen,
            "toml": "\n".join([f"[cameras.{proxy.own.name}]", *lines, ""]) if lines else "",
            "history": list(camera.history),
            "events": list(camera.events),
        }

    def tune(self, name: str, changes: dict[str, Any]) -> None:
        proxy, changes = self._proxy(name), dict(changes)
        frozen = changes.pop("frozen", proxy.frozen)
        if not isinstance(frozen, bool):
            raise ValueError("frozen must be true or false")
        for key, value in changes.items():
            if key not in TUNABLE:
                raise ValueError(
                    f"{key[:40]} cannot be changed while running; {nearest(key, [*TUNABLE, 'frozen'])}"
                )
            # Text in `ignore` would name a file on this machine.
            if isinstance(value, bool) or not isinstance(value, list if key == "ignore" else int | float):
                raise ValueError(f"{key} must be {'a list of polygons' if key == 'ignore' else 'a number'}")
        proxy.tune(changes, frozen)

    def relearn(self, name: str) -> None:
        proxy = self._proxy(name)
        proxy.tune({}, frozen=False)
        proxy.send(link.Relearn(name))

    async def picture(self, name: str, view: str, fresh: bool) -> Array | None:
        return await self._proxy(name).picture(name, view, fresh)

    def push(self, name: str, frame: Frame | None) -> None:
        self._proxy(name).push(frame)

    def _proxy(self, name: str) -> SourceProxy:
        proxy = self._proxies.get(name.partition(":")[0])
        if proxy is None or name not in proxy.cameras:
            raise UnknownCamera(name)
        return proxy
