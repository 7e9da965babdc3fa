"""One module for each outside thing: sources, sinks, metrics and the web."""
