"""How kernels are compiled, and what they can use. Only this package touches numba and LLVM."""
