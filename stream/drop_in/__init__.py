"""What lets a `Subtractor` stand in for OpenCV's subtractors."""
