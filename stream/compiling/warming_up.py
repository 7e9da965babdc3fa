"""Compiling or loading every kernel ahead of the first real frame."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import is_cached, kernel
from ircur.stream.engine import Engine
from ircur.stream.events.zones import Zones
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.settings import Settings


@kernel
def _finish() -> None:
    """Compiled last, and stale when any source of the engine changes, so it stands for all kernels."""


@kernel
def _finish_pans() -> None:
    """The same, with those of a moving camera."""


def needs_compiling(ptz: bool = True) -> bool:
    return not is_cached(_finish_pans if ptz else _finish)


def warm_up(ptz: bool = True) -> None:
    """Play tiny scenes, which between them call every kernel."""
    squares = np.random.default_rng(0).integers(90, 200, (30, 64, 3), np.uint8)
    scene = np.kron(squares, np.ones((4, 4, 1), np.uint8))
    _play_a_shake_and_a_dark_spell(scene)
    _play_a_lamp_and_a_thread(scene)
    _play_a_stop(scene)
    _reduce_each_kind_of_frame()
    Zones({}).around((0, 0), size=(1, 1))
    _finish()
    if ptz:
        _play_a_pan(scene)
        _finish_pans()


def _play_a_shake_and_a_dark_spell(scene: Array) -> None:
    engine = Engine(Settings(shadows=True, hold_seconds=0.3, fps=10, window_frames=4))
    for index in range(36):
        frame = np.roll(scene, 3 if index == 18 else 0, axis=1)
        if 20 <= index < 32:
            frame //= 4
        if index > 10:
            frame[40:80, 40:80] = 0
        engine.process(frame, None)


def _play_a_lamp_and_a_thread(scene: Array) -> None:
    engine = Engine(Settings(fps=5))
    for index in range(24):
        frame = scene // 2
        if 8 <= index < 14:
            frame[:, :100] = scene[:, :100]
        frame[60:62, 150 + 2 * index : 152 + 2 * index] = 255 if index > 15 else frame[60, 150]
        if index > 20:
            frame[20:50, 200:220] = 255
        engine.process(frame, None)


def _play_a_stop(scene: Array) -> None:
    """Something appears, is absorbed and moves on, while a part of the background is taken."""
    engine = Engine(Settings(fps=5, hold_seconds=2))
    for index in range(60):
        frame = scene.copy()
        if index > 10:
            left = 40 + 4 * max(index - 40, 0)
            frame[40:64, left : left + 24] = 0
        if index < 35:
            frame[80:100, 180:200] = 255, 0, 0
        engine.process(frame, None)


def _reduce_each_kind_of_frame() -> None:
    """Their cells have 3×3 pixels, for which there are kernels of their own."""
    luma = np.zeros((360, 640), np.uint8)
    chroma = np.zeros((180, 320), np.uint8)
    for picture in (luma, np.dstack([luma] * 3), YuvFrame(luma, chroma, chroma)):
        ReducedFrame(Layout.of(*luma.shape, max_size=640)).load(picture)


def _play_a_pan(scene: Array) -> None:
    engine = Engine(Settings(fps=5, ptz=True))
    for index in range(14):
        engine.process(np.roll(scene, 8 * index, axis=1), None)
