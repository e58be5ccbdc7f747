"""Ways downhill, for training."""

import math
from collections.abc import Callable

import numpy as np

from pauliprop_torch.runtime.arrays import Real

Slope = Callable[[Real], tuple[float, Real]]  # a value and its gradient
_FIRST_STEP = 0.1  # in radians; a longer one may leave the valley that the start lies in
_RATE, _MOMENTUM, _MEMORY = 0.05, 0.9, 0.99


def quasi_newton(slope: Slope, start: Real, steps: int) -> Real:
    """L-BFGS, for exact values. It ends early once they no longer fall."""
    from scipy.optimize import minimize

    def in_steps(scaled: Real) -> tuple[float, Real]:
        value, derivatives = slope(start + _FIRST_STEP * scaled)
        return value, _FIRST_STEP * derivatives

    options = {"maxiter": steps, "maxfun": steps, "ftol": 1e-12, "gtol": 1e-9}
    found = minimize(in_steps, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
    return start + _FIRST_STEP * found.x


def adam(slope: Slope, start: Real, steps: int) -> Real:
    """For noisy or truncated gradients, which would mislead a line search. Its steps fall to 0."""
    angles, mean, square = start, np.zeros(len(start)), np.zeros(len(start))
    for step in range(1, steps):
        derivatives = slope(angles)[1]
        mean = _MOMENTUM * mean + (1 - _MOMENTUM) * derivatives
        square = _MEMORY * square + (1 - _MEMORY) * derivatives**2
        direction = mean / (1 - _MOMENTUM**step) / (np.sqrt(square / (1 - _MEMORY**step)) + 1e-12)
        angles = angles - _RATE * (1 + math.cos(math.pi * step / steps)) / 2 * direction
    return angles
