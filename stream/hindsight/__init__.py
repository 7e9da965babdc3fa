"""For recordings, whose future is known: IRCUR on columns from before and after each frame."""
