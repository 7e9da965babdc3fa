"""Frames in, masks out: the window, the background model, the detector and checkpoints."""
