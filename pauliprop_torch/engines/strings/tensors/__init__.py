"""The whole engine in plain PyTorch, on any device. The tests hold the kernel to it.

It draws the kernel's random numbers, so at a fixed τ both keep the same strings. It has no shards,
and so one τ for all strings: under a budget of strings the two can differ.
"""
