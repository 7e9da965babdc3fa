"""`python -m ircur`."""

from ircur.cli.main import main

if __name__ == "__main__":
    main()
