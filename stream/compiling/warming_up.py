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
    """Play a tiny scene in which an object stops, the camera shakes and the light changes twice."""
    engine = Engine(Settings(shadows=True, hold_seconds=0.3, fps=10, window_frames=4))
    scene = np.kron(
        np.random.default_rng(0).integers(90, 200, (30, 64, 3), np.uint8), np.ones((4, 4, 1), np.uint8)
    )
    for index in range(36):
        frame = np.roll(scene, 3 * (index == 18), axis=1) // (4 if 20 <= index < 32 else 1)
        frame[40:80, 40:80] = 0 if index > 10 else frame[40:80, 40:80]
        engine.process(frame, None)
    _play_a_lamp_and_a_thread(scene)
    _play_a_stop(scene)
    luma, chroma = np.zeros((360, 640), np.uint8), np.zeros((180, 320), np.uint8)
    for picture in (luma, np.dstack([luma] * 3), YuvFrame(luma, chroma, chroma)):
        ReducedFrame(Layout.of(*luma.shape, 640)).load(picture)
    Zones({}).around([0, 0, 1, 1], (1, 1))
    _finish()
    if ptz:
        _play_a_pan(scene)
        _finish_pans()


def _play_a_lamp_and_a_thread(scene: Array) -> None:
    engine = Engine(Settings(fps=5))
    for index in range(24):
        frame = scene // 2
        frame[:, :100] = scene[:, :100] if 8 <= index < 14 else frame[:, :100]
        frame[60:62, 150 + 2 * index : 152 + 2 * index] = 255 if index > 15 else frame[60, 150]
        frame[20:50, 200:220] = 255 if index > 20 else frame[20:50, 200:220]
        engine.process(frame, None)


def _play_a_stop(scene: Array) -> None:
    engine = Engine(Settings(fps=5, hold_seconds=0.3))
    for index in range(20):
        frame = scene.copy()
        frame[40:56, 40:56] = 0 if index > 10 else frame[40:56, 40:56]
        engine.process(frame, None)


def _play_a_pan(scene: Array) -> None:
    engine = Engine(Settings(fps=5, ptz=True))
    for index in range(14):
        engine.process(np.roll(scene, 8 * index, axis=1), None)
