"""One shard of strings through some lines, compiled by Numba."""
