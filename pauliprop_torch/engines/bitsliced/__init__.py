"""Single Pauli paths, 64 to a word, in Numba on the CPU or in PyTorch on any device."""
