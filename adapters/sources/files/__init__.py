"""Recordings: videos and pictures on disk."""
