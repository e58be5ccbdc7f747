"""Qiskit's circuits, observables and noise."""
