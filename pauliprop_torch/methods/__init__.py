"""The ways to a value: one module each, one table of them, and `auto`."""
