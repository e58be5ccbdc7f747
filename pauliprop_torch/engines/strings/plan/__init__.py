"""Cone → the lines that the kernel runs."""
