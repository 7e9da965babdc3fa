"""What blobs do over time: tracks, stopped objects and ghosts."""
