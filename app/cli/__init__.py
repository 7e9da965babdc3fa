"""The `ircur` command."""
