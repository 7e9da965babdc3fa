import os
import subprocess
import sys

PROGRAM = """
import ircur_user
from ircur.core.kernels.decorators import is_cached
print(is_cached(ircur_user.scaled), ircur_user.scaled(2), len(ircur_user.scaled.stats.cache_hits))
"""
MODULE = """
from ircur.core.kernels.decorators import kernel
from ircur_constants import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""


def test_of_two_processes_that_want_a_kernel_at_once_one_compiles_it(tmp_path):
    (tmp_path / "ircur_user.py").write_text(MODULE)
    (tmp_path / "ircur_constants.py").write_text("FACTOR = 3")
    program = PROGRAM.replace("print(", "print(flush=True), input(), print(")
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        "text": True,
    }
    both = [subprocess.Popen([sys.executable, "-Bc", program], stdin=-1, stdout=-1, **options) for _ in "ab"]
    assert [each.stdout.readline() for each in both] == ["\n", "\n"]
    for each in both:
        print(file=each.stdin, flush=True)
    assert sorted(each.communicate()[0].split()[1:] for each in both) == [["6", "0"], ["6", "1"]]


def test_a_kernel_is_compiled_again_when_an_import_changes_or_its_file_is_damaged(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-Bc", PROGRAM], cwd=tmp_path, env=environment, text=True
        ).split()

    (tmp_path / "ircur_user.py").write_text(MODULE)
    (tmp_path / "ircur_constants.py").write_text("FACTOR = 3")
    assert [run(), run()] == [["False", "6", "0"], ["True", "6", "1"]]
    (tmp_path / "ircur_constants.py").write_text("FACTOR = 4")
    assert run() == ["False", "8", "0"]
    (file,) = (tmp_path / "cache").rglob("*.kernel")
    file.write_bytes(file.read_bytes()[:-9] + bytes(9))
    assert run() == ["False", "8", "0"]
