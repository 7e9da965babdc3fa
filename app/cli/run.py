"""`ircur run`."""

import asyncio
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ircur.adapters.camera_names import checked_camera_name
from ircur.adapters.clips.store import ClipStore
from ircur.cli.borrowing import CameraFlag, ConfigFlag, with_borrowed
from ircur.cli.flags import files_named, given, with_flags
from ircur.cli.interrupts import INTERRUPTED
from ircur.cli.progress import progress_bar
from ircur.configuration import camera_options, daemon_options
from ircur.options import CameraOptions
from ircur.stream.compiling.warming_up import warm_up
from ircur.stream.engine import Result
from ircur.stream.events.lines import told_totals

if TYPE_CHECKING:
    from ircur.daemon.worker.reader import Numbered

_CAMERA_FLAGS = [
    name
    for name in CameraOptions.model_fields
    if name not in ("source", "password", "webhook", "clips", "labels")
]


@with_flags(CameraOptions, _CAMERA_FLAGS)
def run(
    source: Annotated[
        str, typer.Argument(help="A video, a folder of images, a camera's number, a URL, whip: or demo:.")
    ],
    name: Annotated[str, typer.Option(help="The camera's name in messages and metrics.")] = "camera",
    out: Annotated[
        Path | None, typer.Option(help="A folder for PNG masks, or a lossless video of them.")
    ] = None,
    overlay: Annotated[Path | None, typer.Option(help="A video with masks and boxes drawn on it.")] = None,
    tracks: Annotated[
        Path | None, typer.Option(help="A text file of the objects, in MOTChallenge's format.")
    ] = None,
    clips: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for a clip of each motion.")
    ] = None,
    hindsight: Annotated[
        bool, typer.Option("--hindsight", help="Use later frames too, for a recording.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing output.")] = False,
    publish: Annotated[
        str | None, typer.Option(metavar="ENDPOINT", help="Publish masks and events there.")
    ] = None,
    publish_imagezmq: Annotated[
        str | None, typer.Option(metavar="ENDPOINT", help="And there for imageZMQ.")
    ] = None,
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve /metrics and the page.")
    ] = None,
    token_file: Annotated[Path | None, typer.Option(help="A file with the token for the page.")] = None,
    curve_key_file: Annotated[Path | None, typer.Option(help="Our .key_secret file, for CURVE.")] = None,
    curve_clients: Annotated[list[Path] | None, typer.Option(help="An allowed client's .key file.")] = None,
    max_frames: Annotated[int | None, typer.Option(min=1, help="Stop after this many masks.")] = None,
    config: ConfigFlag = None,
    camera_name: CameraFlag = None,
    **flags: Any,
) -> None:
    """Make the masks of one source."""
    # Here, so that the other commands and the daemon's hub start without a decoder.
    from ircur.adapters.errors import UserError
    from ircur.adapters.sources.opening import source_for
    from ircur.daemon.link import Assignment
    from ircur.daemon.running import run_one
    from ircur.recording import Outputs, Recorder

    camera = camera_options(with_borrowed(given(flags), config, camera_name) | {"source": source}, Path())
    if hindsight and (camera.kind != "file" or camera.loop):
        raise UserError("--hindsight needs a recording: a live source has no later frames yet; leave it out")
    ports = {"publish": publish, "publish_imagezmq": publish_imagezmq, "http": http, "token_file": token_file}
    kept = {"clips_dir": clips} if clips else {}
    daemon = daemon_options(
        ports | {"curve_key_file": curve_key_file, "curve_clients": curve_clients or ()} | kept, Path()
    )
    if camera.kind == "whip" and not http:
        raise UserError("whip: receives video on the HTTP port; add --http 127.0.0.1:8460")
    assignment = Assignment(
        checked_camera_name(name),
        camera,
        daemon.curve(),
        demand=daemon.greatest_demand(),
        max_frames=max_frames,
        wants_snapshots=bool(clips) or daemon.wants_snapshots(camera),
        gives_up=True,
        own_process=False,
        clip_store=ClipStore(daemon.clips_dir) if clips else None,
        hindsight=hindsight,
    )
    frames = source_for(camera, camera.given_fps, assignment.curve)
    if not frames.live:  # A wrong path should not have to wait for the kernels.
        with closing(frames.frames()) as first:
            next(first)
    inputs = files_named(flags, config, token_file, curve_key_file, *(curve_clients or ()))
    recorder = Recorder(assignment.name, camera, frames, Outputs(out, overlay, tracks, overwrite, inputs))
    bar = progress_bar()
    fractions = 0.0
    started = 0.0
    task = bar.add_task(name, total=max_frames or (None if frames.live else frames.description.frames))

    def observe(numbered: "Numbered", result: Result) -> None:
        nonlocal fractions
        recorder.write(numbered, result)
        fractions += result.foreground_fraction
        bar.update(task, advance=1)

    with recorder, ExitStack() as shown:

        def prepare() -> None:
            nonlocal started
            warm_up(camera.ptz)
            bar.reset(task)  # Its clock must not count the compiling.
            shown.enter_context(bar)
            started = time.monotonic()

        outcome = asyncio.run(run_one(daemon, assignment, frames, observe, prepare))
    seconds = time.monotonic() - started
    count = outcome.counts["frames_processed"]
    print(
        f"{count} frames in {seconds:.1f} s ({count / seconds:.0f} a second), "
        f"{outcome.counts['frames_dropped']} dropped; {fractions / max(count, 1):.1%} foreground on average"
    )
    for line in told_totals(outcome.crossings):
        print(line)
    for path in [*recorder.written, *([clips] if clips and clips.exists() else [])]:
        print(f"wrote {path}")
    if outcome.interrupted and not (frames.live and count):
        raise typer.Exit(INTERRUPTED)
