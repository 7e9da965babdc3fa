"""The `ircur` command, and `python -m ircur`."""

import sys

from ircur.cli.interrupts import exit_on_interrupt, hold_hang_ups


def main() -> None:
    if sys.argv[1:2] in (["serve"], ["demo"]):
        hold_hang_ups()
    exit_on_interrupt()
    from ircur.cli import main as commands

    commands.main()


if __name__ == "__main__":
    main()
