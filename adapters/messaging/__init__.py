"""Masks and events over ZeroMQ."""
