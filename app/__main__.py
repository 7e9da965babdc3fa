"""The `ircur` command, and `python -m ircur`."""

from ircur.cli.interrupts import exit_on_interrupt


def main() -> None:
    exit_on_interrupt()
    from ircur.cli import main as commands

    commands.main()


if __name__ == "__main__":
    main()
