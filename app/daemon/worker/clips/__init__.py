"""The threads that cut one source's clips."""
