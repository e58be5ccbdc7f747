"""What the kernels that Numba compiles have in common."""
