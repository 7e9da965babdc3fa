"""Coded video: containers, packets, and the units of H.264 and H.265. Sources and clips both use it."""
