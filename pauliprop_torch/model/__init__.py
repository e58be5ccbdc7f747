"""Paulis, channels, circuits and observables, in NumPy."""
