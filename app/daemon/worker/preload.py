"""Imported by the fork server alone, so that all workers share one copy of the libraries and kernels."""

import gc
import signal


def _load() -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal's Ctrl-C is for the hub to act on
    from ircur.daemon.worker.process import load_kernels

    load_kernels()
    gc.freeze()  # or the collector would write to the shared pages


_load()
