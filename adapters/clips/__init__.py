"""Clips of events, made of the video's own packets."""
