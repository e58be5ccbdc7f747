"""Draw samples of a plan, in Numba on the CPU or in PyTorch on any device."""

SAMPLING_METHODS = ("heisenberg", "schrodinger", "stabilizer")
# Part of every task's identity. Raise it with any change that alters which samples are drawn.
SAMPLER_VERSION = 1
