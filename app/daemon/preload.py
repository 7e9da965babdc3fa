"""Imported by the fork server alone, so that all workers share one copy of the libraries and kernels."""

import gc
import signal

import cv2

import ircur.daemon.worker_process  # noqa: F401
from ircur.stream.warming import warm_up

signal.signal(signal.SIGHUP, signal.SIG_IGN)
cv2.setNumThreads(1)  # threads do not survive a fork
warm_up()
gc.freeze()  # or the collector would write to the shared pages
