"""`ircur scan`: finding what happened in recordings."""
