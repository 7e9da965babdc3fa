"""IRCUR on matrices. Knows nothing of video, clocks or I/O."""
