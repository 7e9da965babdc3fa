"""On a first run, another process compiles a frame's later steps while this one compiles the earlier ones."""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from ircur.core.kernels.cache import can_keep_kernels
from ircur.core.kernels.decorators import is_cached
from ircur.stream.background.window import Window
from ircur.stream.camera.likeness import likeness
from ircur.stream.camera.signature import signature_of
from ircur.stream.foreground.blobs import Foreground
from ircur.stream.frames.arrays import BLOB
from ircur.stream.frames.clock import Tick
from ircur.stream.frames.layout import Layout
from ircur.stream.objects import tracks
from ircur.stream.objects.life import Circumstances
from ircur.stream.objects.restless import RestlessMap
from ircur.stream.state.model_state import ModelState

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as ahead; ahead.play_later_steps()"


@cache
def compile_ahead() -> None:
    """Whatever becomes of that process, this one compiles what it then finds missing."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    if cores > 1 and is_python and not is_cached(tracks.advance) and can_keep_kernels():
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *sys.path],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            threading.Thread(target=helper.wait, daemon=True).start()
            atexit.register(helper.terminate)


def play_later_steps() -> None:
    """Call the kernels of the tracker, the window and the check for tampering, on a blank picture."""
    layout = Layout.of(120, 120, max_size=120)
    planes = np.full(3 * layout.cells, 100, np.uint8)

    no_cells = layout.plane(np.uint8)
    one_cell = np.zeros(1, BLOB)
    for field in ("right", "bottom", "area"):
        one_cell[field] = 1
    speck = Foreground(blobs=one_cell, cells=no_cells, update_mask=no_cells)
    state = ModelState(layout)
    tracks.Tracker(state, RestlessMap(state)).update(
        speck, planes, planes[: layout.cells], Tick(time=0.0, step=0.1), Circumstances()
    )

    rng = np.random.default_rng(0)
    window = Window(len(planes), signed_from=layout.cells, rank=2, window_frames=4)
    window.restart(planes)
    window.begin_refresh(rng, window.draw_rows(rng, np.arange(layout.cells, dtype=np.int64)))
    window.continue_refresh(share=1, most_work=np.inf)

    thumbnail = signature_of(planes.reshape(3, *layout.grid)).thumbnail
    likeness(thumbnail, thumbnail)
