"""The hub, which owns what faces outward, and the workers that it supervises."""
