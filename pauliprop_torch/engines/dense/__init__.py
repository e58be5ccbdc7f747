"""Exact values on few qubits: a state vector, or the observable as a dense operator.

Both take steps in Heisenberg's direction, whose last strings are measured in |0…0⟩.
"""
