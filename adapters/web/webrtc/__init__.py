"""Watching a camera and being one, by WHEP and WHIP."""
