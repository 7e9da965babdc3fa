import subprocess
import sys

# A kernel that Python calls is named in a plain function. One that only kernels call is compiled into them.
PROGRAM = """
import gc, types
from ircur.core.kernels.compiler import Kernel
from ircur.stream.compiling.warming_up import warm_up

warm_up()
parts = {each.py_func for each in gc.get_objects() if isinstance(each, Kernel)}
for function in [each for each in gc.get_objects() if type(each) is types.FunctionType]:
    if function.__globals__.get("__name__", "").startswith("ircur.stream") and function not in parts:
        for kernel in map(function.__globals__.get, function.__code__.co_names):
            if isinstance(kernel, Kernel):
                print(kernel.__name__, len(kernel.signatures))
"""


def test_warming_up_leaves_no_kernel_to_stall_a_live_frame():
    lines = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).splitlines()
    signatures = dict(map(str.split, lines))
    assert len(signatures) > 20
    assert [name for name, count in signatures.items() if count == "0"] == []
