"""Stabilizer states, held by Stim."""
