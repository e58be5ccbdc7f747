"""States and channels that `pauliprop classify` knows by name."""

import math
from collections.abc import Callable

import numpy as np

from pauliprop_torch.magic.ensembles import depolarized_rotation
from pauliprop_torch.model import channels
from pauliprop_torch.model.representations import kraus_to_ptm

_HALF = math.sqrt(0.5)

STATES: dict[str, np.ndarray] = {
    "zero": np.array([1, 0]),
    "plus": np.array([_HALF, _HALF]),
    "h": np.array([math.cos(math.pi / 8), math.sin(math.pi / 8)]),
    "t": np.array([_HALF, 0.5 + 0.5j]),
    "bell": np.array([_HALF, 0, 0, _HALF]),
    "ghz": np.array([_HALF, 0, 0, 0, 0, 0, 0, _HALF]),
    "w": np.array([0, 1, 1, 0, 1, 0, 0, 0]) / math.sqrt(3),
    "ccz": np.array([1, 1, 1, 1, 1, 1, 1, -1]) / math.sqrt(8),
}
CHANNELS = {name: gate.ptm for name, gate in channels.GATES.items() if gate.width < 3} | {
    "measure": channels.DEPHASE.ptm,
    "reset": channels.RESET_TO_ZERO.ptm,
    "postselect": channels.postselection(0).ptm,
    "discard": kraus_to_ptm(list(np.eye(2, dtype=complex)[:, None])),
}
# Each takes one number: an angle, or else a probability.
CHANNEL_FAMILIES: dict[str, Callable[[float], np.ndarray]] = {
    "rz": lambda angle: depolarized_rotation(1, angle),
    "depolarizing": lambda p: channels.depolarizing(1 - p, 1).ptm,
    "amplitude_damping": lambda p: channels.amplitude_damping(p).ptm,
    "phase_damping": lambda p: channels.phase_damping(p).ptm,
}
