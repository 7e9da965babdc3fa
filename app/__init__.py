"""Streaming background subtraction by robust PCA with CUR decomposition.

Only the names in `__all__` are public. Every submodule is private.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from ircur.opencv_clash import warn_of_a_clash

if TYPE_CHECKING:
    from ircur.adapters.messaging.subscriber import Subscription, subscribe
    from ircur.adapters.messaging.wire import Message
    from ircur.core.decomposition import Decomposition
    from ircur.core.solver import decompose
    from ircur.stream.checkpoint.archive import CheckpointError
    from ircur.stream.engine import Result
    from ircur.stream.frames.checking import YuvFrame
    from ircur.stream.objects.changes import ObjectChange
    from ircur.stream.objects.tracked import TrackedObject
    from ircur.stream.settings import Settings
    from ircur.stream.subtractor import Subtractor, createBackgroundSubtractor

__version__ = "0.2.0"
__all__ = [
    "CheckpointError",
    "Decomposition",
    "Message",
    "ObjectChange",
    "Result",
    "Settings",
    "Subscription",
    "Subtractor",
    "TrackedObject",
    "YuvFrame",
    "createBackgroundSubtractor",
    "decompose",
    "subscribe",
]

# Each is loaded on first use, so that the command has its Ctrl-C handler before any slow import.
_MODULES = {
    "CheckpointError": "stream.checkpoint.archive",
    "Decomposition": "core.decomposition",
    "Message": "adapters.messaging.wire",
    "Result": "stream.engine",
    "Settings": "stream.settings",
    "Subscription": "adapters.messaging.subscriber",
    "Subtractor": "stream.subtractor",
    "ObjectChange": "stream.objects.changes",
    "TrackedObject": "stream.objects.tracked",
    "YuvFrame": "stream.frames.checking",
    "createBackgroundSubtractor": "stream.subtractor",
    "decompose": "core.solver",
    "subscribe": "adapters.messaging.subscriber",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module 'ircur' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"ircur.{_MODULES[name]}"), name)
        warn_of_a_clash()
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})


if "cv2" in sys.modules:
    warn_of_a_clash()
