"""The entry point. A mistake of the user's is one message, never a traceback."""

import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ircur import logs
from ircur.adapters.errors import UserError
from ircur.cli import daemon, evaluate, run, separate, tail

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    run.run,
    daemon.serve,
    daemon.check,
    daemon.demo,
    tail.tail,
    separate.separate,
    evaluate.evaluate,
    daemon.keys,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ircur-stream {version('ircur-stream')}")
        raise typer.Exit


@app.callback()
def _common(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Foreground masks from fixed cameras."""
    logs.configure("plain")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ircur")
    except UserError as error:
        sys.exit(f"error: {error}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        sys.exit(f"error: {error.filename or 'cannot go on'}: {error.strerror or error}")
