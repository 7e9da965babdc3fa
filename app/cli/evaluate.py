"""`ircur evaluate`."""

import json
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

import cv2
import typer

from ircur.adapters.errors import UserError
from ircur.adapters.sources.source import Description
from ircur.cli.flags import given, with_flags
from ircur.cli.interrupts import unwinding_on_interrupt
from ircur.configuration import camera_options
from ircur.stream.compiling.warming_up import warm_up
from ircur.stream.engine import Engine
from ircur.stream.settings import Settings
from ircur.stream.subtractor import Subtractor

Figures = dict[str, dict[str, float]]


@with_flags(Settings, Settings.model_fields)
def evaluate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="One labelled sequence, or folders of them.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    videos: Annotated[
        Path | None,
        typer.Option(help="A folder for videos of hits (green), misses (blue) and false alarms (red)."),
    ] = None,
    hindsight: Annotated[bool, typer.Option("--hindsight", help="Let ircur use later frames too.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing videos.")] = False,
    **flags: Any,
) -> None:
    """Score labelled video by CDnet's rules, beside OpenCV's MOG2 and KNN."""
    from ircur import evaluation
    from ircur.adapters.labelled_video import find_sequences
    from ircur.adapters.sinks.claiming import refuse_inputs
    from ircur.adapters.sinks.streamed_file import finishing
    from ircur.adapters.sinks.video_writer import VideoWriter

    settings = dict(camera_options(given(flags) | {"source": "demo:"}, Path()).settings())
    sequences = find_sequences(folder)
    writers = (
        {each.name: VideoWriter(videos / f"{each.name}.mp4", overwrite, Description()) for each in sequences}
        if videos
        else {}
    )
    inputs = (path for each in sequences for path in (each.pictures, each.labels))
    refuse_inputs((writer.path for writer in writers.values()), inputs)
    warm_up(settings["ptz"])
    cv2.setNumThreads(1)
    width = max(8, *(len(each.name) for each in sequences))
    if not as_json:
        print(" " * width + "".join(f"{name:>24}" for name in ("ircur", *evaluation.peers())))
        print(" " * width + "  precision recall     F" * 3)
    table: dict[str, Figures] = {}
    for sequence in sequences:
        with unwinding_on_interrupt(), ExitStack() as stack:
            video = stack.enter_context(finishing(writers[sequence.name])) if writers else None
            ours: evaluation.Apply = Subtractor(**settings).apply
            if hindsight:
                ours = evaluation.with_hindsight(Engine(Settings(**settings)), sequence.frames)
            scores = evaluation.score(sequence.frames(), {"ircur": ours} | evaluation.peers(), video)
        if not scores["ircur"].hits + scores["ircur"].misses:
            raise UserError(
                f"{sequence.labels} marks no foreground in the scored frames; it must be 255 there"
            )
        table[sequence.name] = {method: score.figures() for method, score in scores.items()}
        if not as_json:
            print(_row(sequence.name, width, table[sequence.name]), flush=True)
    rows = list(table.values())
    mean = {
        method: {key: fmean(row[method][key] for row in rows) for key in figures}
        for method, figures in rows[0].items()
    }
    print(json.dumps({"sequences": table, "mean": mean}, indent=2) if as_json else _row("mean", width, mean))


def _row(name: str, width: int, figures: Figures) -> str:
    return f"{name:{width}}" + "".join(
        f"{each['precision']:11.3f}{each['recall']:7.3f}{each['f']:6.3f}" for each in figures.values()
    )
