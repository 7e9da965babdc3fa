"""The hub serves all workers, so on a full machine it must go before them."""

import os

NICENESS = 10  # the same for all, so that they lose frames evenly


def step_back() -> None:
    """Before the process has other threads."""
    if hasattr(os, "nice"):
        os.nice(NICENESS)
