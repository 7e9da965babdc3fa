"""The entry point. A mistake of the user's is one message, never a traceback."""

import io
import os
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from ircur import __version__, logs
from ircur.adapters.addresses import may_hold_a_login
from ircur.adapters.errors import UserError
from ircur.cli import daemon, evaluate, run, scan, separate, tail

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    run.run,
    scan.scan,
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
        print(f"ircur-stream {__version__}")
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may have letters that the terminal lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(app(prog_name="ircur", standalone_mode=False))
    except UserError as error:
        sys.exit(_without_addresses(f"error: {error}"))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        sys.exit(_without_addresses(f"error: {error.filename or 'cannot go on'}: {error.strerror or error}"))
    except Exception as error:
        # A usage error is caught like this, since its class has moved between Typer's releases.
        if not (hasattr(error, "show") and hasattr(error, "exit_code")):
            raise
        error.show(text := io.StringIO())
        sys.stderr.write(_without_addresses(text.getvalue()))
        sys.exit(error.exit_code)


def _without_addresses(message: str) -> str:
    """A camera's URL may have been given where a file, a flag or a command belongs."""
    for argument in sys.argv[1:]:
        value = argument.partition("=")[2] if argument.startswith("--") else argument
        harmless = re.fullmatch(r"([\w+]+://)?[\w.*-]+(:\d+)?/?|ipc://.*", value)
        if may_hold_a_login(value) and not harmless and not os.path.exists(value):  # noqa: PTH110
            for form in (value, str(Path(value)), repr(value)[1:-1]):
                message = message.replace(form, "<an address, not shown>")
    return message
