"""Streaming background subtraction by robust PCA with CUR decomposition."""

from ircur.core.decomposition import Decomposition
from ircur.core.solver import decompose
from ircur.stream.checkpoint import CheckpointError
from ircur.stream.engine import Result
from ircur.stream.picture import YuvFrame
from ircur.stream.settings import Settings
from ircur.stream.subtractor import Subtractor
