"""NumPy 1 on Windows makes arrays of 32-bit integers unless it is told a type."""

import subprocess
import sys

PROGRAM = """
import sys
import numpy as np
from ircur.core.kernels.compiler import Kernel
from ircur.stream.compiling import warming_up

def narrowing(function):
    def narrowed(*arguments, **keywords):
        made = function(*arguments, **keywords)
        is_ours = sys._getframe(1).f_globals["__name__"].startswith("ircur")
        is_told = "dtype" in keywords or any(isinstance(each, (np.ndarray, type)) for each in arguments)
        return made.astype(np.int32) if is_ours and not is_told and made.dtype == np.int64 else made
    return narrowed

def refuse(kernel, signature):
    sys.exit(f"{kernel.__name__} has got other types: {signature}")

warming_up.warm_up()
Kernel.compile = refuse
for name in ("array", "arange", "full", "cumsum"):
    setattr(np, name, narrowing(getattr(np, name)))
warming_up.warm_up()
"""


def test_every_kernel_gets_the_same_types_there():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
