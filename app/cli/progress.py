"""What a command shows while it works."""

import sys

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ircur.stream.warming import COMPILING_NOTICE, needs_compiling, warm_up


def progress_bar() -> Progress:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    return Progress(*columns, console=Console(stderr=True), refresh_per_second=4)


def load_kernels() -> None:
    if needs_compiling():
        print(COMPILING_NOTICE, file=sys.stderr, flush=True)
    warm_up()
