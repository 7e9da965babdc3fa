"""`ircur serve`, `check`, `demo` and `keys`."""

import asyncio
import os
import shutil
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from multiprocessing.util import get_temp_dir
from pathlib import Path
from typing import Annotated

import typer

from ircur import logs
from ircur.adapters.messaging.curve import write_keys
from ircur.configuration import Configuration, assemble, load
from ircur.options import LogFormat
from ircur.sharding import MAX_SHARDS, check_share, parse_shard, shard_of

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG.toml")]
PARALLEL_CHECKS = 16


def serve(
    config: ConfigFile,
    shard: Annotated[str, typer.Option(metavar="I/N", help="Run share I, from 0, of N.")] = "0/1",
    log_format: Annotated[LogFormat | None, typer.Option(help="Overrides the file's.")] = None,
) -> None:
    """Run the cameras of a configuration until SIGTERM. SIGHUP reads the file again."""

    def read() -> Configuration:
        found = load(config)
        daemon = found.daemon.model_copy(update={"log_format": log_format or found.daemon.log_format})
        return replace(found, daemon=daemon)

    _serve(read, parse_shard(shard))


def demo(
    http: Annotated[str, typer.Option(metavar="HOST:PORT")] = "127.0.0.1:8460",
    publish: Annotated[str, typer.Option(metavar="ENDPOINT")] = "tcp://127.0.0.1:5556",
) -> None:
    """Show a few generated cameras on the page, and one that your browser can feed."""
    cameras: dict[str, dict[str, object]] = {
        name: {"source": f"demo:{scene}"} for scene, name in enumerate(("street", "square", "avenue"))
    }
    cameras["street"] |= {
        "publish_frames": True,
        "zones": {"pavement": [[0.55, 0.46], [0.85, 0.46], [0.85, 0.63], [0.55, 0.63]]},
        "lines": {"road": [[0.35, 0.65], [0.35, 1]]},
    }
    document = {"http": http, "publish": publish, "cameras": cameras | {"your-camera": {"source": "whip:"}}}
    configuration = assemble(document, Path())
    greeting = f"Open http://{configuration.daemon.http}/ to watch and tune. Ctrl-C stops the demo."
    _serve(lambda: configuration, (0, 1), greeting)


def _serve(read: Callable[[], Configuration], shard: tuple[int, int], greeting: str = "") -> None:
    from ircur.daemon.hub import fleet

    configuration = read()
    logs.configure(configuration.daemon.log_format)
    # Workers inherit this. Each has one camera, and a pool of threads for its tiny matrices would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    asyncio.run(fleet.serve(configuration, read, shard, greeting))
    sys.stdout.flush()
    # This is the fork server's folder, which only a usual exit would remove.
    shutil.rmtree(get_temp_dir(), ignore_errors=True)
    os._exit(0)  # A usual exit would wait for a fork server that is still compiling.


def check(
    config: ConfigFile,
    shards: Annotated[
        int, typer.Option(min=1, max=MAX_SHARDS, help="Show which of so many shards runs each camera.")
    ] = 1,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="The same, but try only shard I's cameras.")
    ] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Do not try the cameras.")] = False,
) -> None:
    """Validate a configuration, then try each camera, its webhook, the broker and the detector."""
    from ircur.adapters.web.tls import tls_context
    from ircur.checking import Finding, check_login_length, try_broker, try_camera, try_detector, try_webhook

    index, shards = parse_shard(shard) if shard else (None, shards)
    configuration = load(config)
    tls_context(configuration.daemon)
    places = {name: shard_of(name, shards) for name in configuration.cameras}
    check_share(max(Counter(places.values()).values()))
    for name, camera in configuration.cameras.items():
        check_login_length(name, camera)
    print(f"{config} is valid")

    def examine(name: str) -> dict[str, Finding | None]:
        camera = configuration.cameras[name]
        if offline or index not in (None, places[name]):
            return {"": None}
        hook = {"webhook ": try_webhook(camera.webhook.get_secret_value())} if camera.webhook else {}
        return {"": try_camera(camera, configuration.curve), **hook}

    failed = False
    width = max(map(len, [*places, "[detector]" if configuration.daemon.detector else ""]))
    with ThreadPoolExecutor(PARALLEL_CHECKS) as pool:
        for name, findings in zip(places, pool.map(examine, places), strict=True):
            place = f"shard {places[name]}/{shards}  " if shards > 1 else ""
            for part, finding in findings.items():
                print(f"{name:{width}}  {place}{part}{finding or 'not tried'}", flush=True)
                failed |= finding is not None and not finding.ok
    if (mqtt := configuration.daemon.mqtt) and not offline:
        finding = try_broker(mqtt, list(places))
        print(f"{'[mqtt]':{width}}  {finding}")
        failed |= not finding.ok
    if (detector := configuration.daemon.detector) and not offline:
        finding = try_detector(detector)
        print(f"{'[detector]':{width}}  {finding}")
        failed |= not finding.ok
    raise typer.Exit(int(failed))


def keys(name: Annotated[Path, typer.Argument(help="Writes NAME.key and NAME.key_secret.")]) -> None:
    """Make a pair of CURVE keys."""
    public, secret = write_keys(name)
    print(f"{public}: give this to the other side\n{secret}: keep this private")
