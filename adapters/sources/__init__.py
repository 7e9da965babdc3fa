"""Where frames come from. A new source is one module here, and a line in `opening`."""
