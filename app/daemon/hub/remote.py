"""The hub as the HTTP port sees it."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ircur.adapters.clips.store import ClipStore
from ircur.adapters.metrics import Metrics
from ircur.adapters.sources.source import Frame
from ircur.adapters.web.daemon import UnknownCamera
from ircur.core.arrays import Array
from ircur.daemon import link
from ircur.daemon.hub.source_proxy import SourceProxy
from ircur.daemon.hub.tuning import TUNABLE


class Remote:
    def __init__(
        self, proxies: dict[str, SourceProxy], metrics: Metrics, healthy: Callable[[], bool], store: ClipStore
    ) -> None:
        self._proxies = proxies
        self._metrics = metrics
        self._healthy = healthy
        self._store = store

    def healthy(self) -> bool:
        return self._healthy()

    def metrics(self) -> bytes:
        return self._metrics.exposition()

    def cameras(self) -> list[dict[str, Any]]:
        return [camera.summary() for proxy in self._proxies.values() for camera in proxy.cameras.values()]

    def details(self, name: str) -> dict[str, Any]:
        proxy = self._proxy(name)
        camera = proxy.cameras[name]
        tuning = proxy.tuning
        settings = {key: tuning.value(key) for key in TUNABLE}
        pictured = isinstance(settings["ignore"], np.ndarray)
        lines = tuning.toml_lines()
        return camera.summary() | {
            "settings": settings | {"ignore": [] if pictured else settings["ignore"] or []},
            "ignores_by_image": pictured,
            "frozen": tuning.frozen,
            "revision": tuning.revision,
            "in_file": {key: tuning.in_file(key) for key in tuning.changes},
            "saves_changes": proxy.saved_tuning.is_saving,
            "toml": lines and f"[cameras.{_toml_key(proxy.own.name)}]\n{lines}",
            "toml_lines": lines,
            "zones": camera.activity.zones(),
            "lines": camera.activity.lines.totals(),
            "counted_since": camera.activity.lines.since(),
            "keeps_clips": proxy.assignment.clip_store is not None,
            "latest_clip": camera.activity.latest_clip,
            "history": list(camera.history),
        }

    async def cameras_with_clips(self) -> list[str]:
        return await asyncio.to_thread(self._store.cameras)

    async def clips(self, name: str, limit: int, before: str | None) -> list[dict[str, Any]]:
        await self._check_for_clips(name)
        return await asyncio.to_thread(self._store.listing, name, limit, before)

    async def clip(self, name: str, file: str) -> Path | None:
        await self._check_for_clips(name)
        return await asyncio.to_thread(self._store.find, name, file)

    async def tune(self, name: str, changes: dict[str, Any] | None, revision: str | None = None) -> None:
        await self._proxy(name).tune(changes, revision)

    async def relearn(self, name: str) -> None:
        proxy = self._proxy(name)
        await proxy.tune({"frozen": False})
        proxy.send(link.Relearn(name))

    async def picture(self, name: str, view: str, fresh: bool) -> Array | None:
        return await self._proxy(name).picture(name, view, fresh)

    def push(self, name: str, frame: Frame | None) -> None:
        self._proxy(name).push(frame)

    async def _check_for_clips(self, name: str) -> None:
        """A camera that has been removed may still have some."""
        if not await asyncio.to_thread(self._store.has_camera, name):
            self._proxy(name)

    def _proxy(self, name: str) -> SourceProxy:
        proxy = self._proxies.get(name.partition(":")[0])
        if proxy is None or name not in proxy.cameras:
            raise UnknownCamera(name)
        return proxy


def _toml_key(camera: str) -> str:
    return camera if camera.isascii() else f'"{camera}"'
