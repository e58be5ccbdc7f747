"""What does the arithmetic. Engines know no files, and no method by name."""

SAMPLING_METHODS = ("heisenberg", "schrodinger", "stabilizer")
SAMPLER_VERSION = 1
