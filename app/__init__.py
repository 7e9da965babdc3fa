"""Streaming background subtraction by robust PCA with CUR decomposition.

Only the names in `__all__` are public. Every submodule is private.
"""

from ircur.adapters.messaging.subscriber import Subscription, subscribe
from ircur.adapters.messaging.wire import Message
from ircur.core.decomposition import Decomposition
from ircur.core.solver import decompose
from ircur.stream.checkpoint import CheckpointError
from ircur.stream.engine import Result
from ircur.stream.picture import YuvFrame
from ircur.stream.settings import Settings
from ircur.stream.subtractor import Subtractor

__all__ = [
    "CheckpointError",
    "Decomposition",
    "Message",
    "Result",
    "Settings",
    "Subscription",
    "Subtractor",
    "YuvFrame",
    "decompose",
    "subscribe",
]
