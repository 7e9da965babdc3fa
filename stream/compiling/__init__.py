"""Getting the kernels compiled before the first frame needs them."""
