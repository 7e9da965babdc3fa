"""Files that masks and pictures are written to."""
