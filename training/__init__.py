"""Generated scenes, and the training of the classifier on them. `make weights` runs it."""
