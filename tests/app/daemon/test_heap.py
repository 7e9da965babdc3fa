import ctypes
import platform
import time

import psutil
import pytest

from ircur.daemon.worker.heap import TRIMMING_SECONDS, Heap


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is asked to trim")
def test_what_a_peak_has_left_free_goes_back_to_the_system():
    heap, peak = Heap(), [ctypes.create_string_buffer(b"x" * 50_000) for _ in range(1000)]
    peak[:] = peak[::50]  # which keep the heap from shrinking by itself
    before = psutil.Process().memory_info().rss
    heap.trim_if_due(time.monotonic() + TRIMMING_SECONDS)
    assert before - psutil.Process().memory_info().rss > 30e6
