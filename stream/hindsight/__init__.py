"""For recordings and stills, whose future is known."""
