"""`--config` and `--camera`: a command takes its zones, lines and settings from one of a daemon's cameras."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ircur.adapters.errors import UserError
from ircur.configuration import load_view

ConfigFlag = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Take zones, lines and settings from a camera in this file."),
]
CameraFlag = Annotated[
    str | None, typer.Option("--camera", metavar="NAME", help="That camera, if the file has several.")
]


def with_borrowed(values: dict[str, Any], config: Path | None, camera: str | None) -> dict[str, Any]:
    """The camera's, with what was drawn on its page. The flags' `values` go before them."""
    from ircur.daemon.hub.saved_tuning import SavedTuning

    if config is None:
        if camera is not None:
            raise UserError("--camera names a camera of a configuration; give that file with --config")
        return values
    name, options, state_dir = load_view(config, camera)
    tuning = SavedTuning(state_dir, name).read(options)
    borrowed = {key: getattr(tuning.options, key) for key in options.view_keys()}
    return borrowed | values | {key: borrowed[key] | values.get(key, {}) for key in ("zones", "lines")}
