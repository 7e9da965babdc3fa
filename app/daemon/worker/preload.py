"""Imported by the fork server alone, so that all workers share one copy of the libraries and kernels."""

import gc

from ircur.daemon.entry import load_kernels

load_kernels()
gc.freeze()  # Otherwise the collector would write to the shared pages.
