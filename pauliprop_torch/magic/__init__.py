"""Measures of magic, and which near-Clifford method suits a state or a channel.

Matrices list the first qubit as the leftmost factor, and Paulis in the order I, X, Y, Z.

>>> import numpy as np
>>> hadamard = [np.cos(np.pi / 8), np.sin(np.pi / 8)]
>>> round(robustness(hadamard) ** 2, 9), classify_state(hadamard)
(2.0, 'magic')
>>> classify_channel(np.diag([1, 0, 0, 1]))
'CSH'
"""

from pauliprop_torch.magic.classification import classify_channel, classify_state
from pauliprop_torch.magic.measures import (
    adjoint,
    channel_stabilizer_norm,
    robustness,
    stabilizer_decomposition,
    stabilizer_norm,
)
from pauliprop_torch.magic.postselective import PostselectiveChannel

__all__ = [
    "PostselectiveChannel",
    "adjoint",
    "channel_stabilizer_norm",
    "classify_channel",
    "classify_state",
    "robustness",
    "stabilizer_decomposition",
    "stabilizer_norm",
]
