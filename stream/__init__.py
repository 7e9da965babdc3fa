"""Frames in, masks out: the public classes, and the function that takes a frame through the folders."""
