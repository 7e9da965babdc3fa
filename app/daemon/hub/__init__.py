"""What runs in the hub process: all that faces outward, and the supervision of the workers."""
