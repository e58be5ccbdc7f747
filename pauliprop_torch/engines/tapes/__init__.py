"""Runs of merged strings, recorded once and replayed for values and gradients at any angles.

A run is linear in its coefficients, and which strings meet does not depend on the angles. So a
replay needs no key and no hash. docs/tapes.md says why a thinned tape is still unbiased.
"""
