"""Exact values on few qubits."""
