"""`ircur separate`."""

from pathlib import Path
from typing import Annotated

import typer
from rich.progress import TaskID

from ircur.cli.interrupts import unwinding_on_interrupt
from ircur.cli.progress import progress_bar
from ircur.stream.frames.checking import MAX_SIDE


def separate(
    video: Annotated[Path, typer.Argument(help="A video or a folder of images.")],
    out: Annotated[Path, typer.Option(help="The folder for the two videos and the contact sheet.")],
    rank: Annotated[int, typer.Option(min=1, max=20, help="The background's rank.")] = 2,
    resample: Annotated[bool, typer.Option("--resample/--fixed", help="IRCUR-R, or IRCUR-F.")] = True,
    max_size: Annotated[
        int, typer.Option(min=16, max=MAX_SIDE, help="A longer side is scaled down to this.")
    ] = 1280,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing output.")] = False,
) -> None:
    """Split a whole recording into a background and a foreground video, as the paper does."""
    from ircur import separation

    with unwinding_on_interrupt(), progress_bar() as bar:
        tasks: dict[str, TaskID] = {}

        def advance(stage: str, total: int | None) -> None:
            if stage not in tasks:
                tasks[stage] = bar.add_task(stage, total=total)
            bar.advance(tasks[stage])

        done = separation.separate(video, out, overwrite, rank, resample, max_size, advance)
    variant = "IRCUR-R" if resample else "IRCUR-F"
    print(f"{done.frames} frames, {done.iterations} iterations of {variant} in {done.seconds:.1f} s")
    print(f"{out}: background.mp4, foreground.mp4 and contact-sheet.png")
