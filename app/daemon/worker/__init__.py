"""What runs in a worker: reading one source, making its masks and saving its checkpoints."""
