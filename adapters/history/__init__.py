"""The events that have happened, and their pictures, in SQLite."""
