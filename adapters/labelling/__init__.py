"""Asking a detection server of the user's own what an object is."""
