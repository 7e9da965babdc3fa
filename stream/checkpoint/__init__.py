"""The checkpoint file, and the names and limits of each of its versions."""
