"""The steps put together: one frame's way from picture to mask, and the life of the model."""
