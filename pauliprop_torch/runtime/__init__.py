"""What work runs on: Numba, threads, ranks, devices, memory, files and the budget of time."""
