"""Linear programs that write a matrix as a real combination of stabilizer states."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pauliprop_torch.magic.stabilizer_states import Rows, stabilizer_states
from pauliprop_torch.model.paulis import ROUNDING, width_of
from pauliprop_torch.runtime.arrays import Real

_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@cache
def _signed_columns(width: int) -> sparse.csc_array:
    """Each state, then each state negated: the variables are q's two parts."""
    columns = sparse.csc_array(stabilizer_states(width).T).astype(float)
    return sparse.hstack([columns, -columns], format="csc")


def least_sum(values: Real) -> tuple[Real, Rows]:
    """The q with the least Σ|q| that gives these Tr(σρ), and its states."""
    columns = _signed_columns(width_of(len(values), 4))
    return _solve(values, np.ones(columns.shape[1]), columns)


def least_load(values: Real, probes: Real) -> tuple[Real, Rows]:
    """The q with the least max over probes of Σ|q_i| (probe · the first entries of state i)."""
    columns = _signed_columns(width_of(len(values), 4))
    size, parts = probes.shape[1], columns.shape[1]
    marginals = columns[:size, : parts // 2]
    # Further variables: the marginal of Σ|q_i| φ_i, which keeps the matrix sparse, and the maximum.
    equal = sparse.block_array(
        [
            [columns, None, sparse.csc_array((len(values), 1))],
            [sparse.hstack([marginals, marginals]), -sparse.eye_array(size), None],
        ]
    )
    loads = np.column_stack([probes, -np.ones(len(probes))])
    below = sparse.hstack([sparse.csc_array((len(probes), parts)), sparse.csc_array(loads)])
    return _solve(values, np.eye(1, parts + size + 1, parts + size)[0], equal, below)


def _solve(
    values: Real, objective: Real, equal: sparse.sparray, below: sparse.sparray | None = None
) -> tuple[Real, Rows]:
    states = stabilizer_states(width_of(len(values), 4))
    bounds = np.tile([0, np.inf], (len(objective), 1))
    bounds[2 * len(states) :, 0] = -np.inf
    result = linprog(
        objective,
        A_ub=below,
        b_ub=None if below is None else np.zeros(below.shape[0]),
        A_eq=equal,
        b_eq=np.pad(values, (0, equal.shape[0] - len(values))),
        bounds=bounds,
        method="highs-ipm" if len(states) > 10_000 else "highs-ds",
        options=_OPTIONS,
    )
    if not result.success:
        raise RuntimeError(f"HiGHS found no stabilizer decomposition: {result.message}")
    weights = result.x[: len(states)] - result.x[len(states) : 2 * len(states)]
    kept = np.abs(weights) > ROUNDING * np.abs(weights).max()
    weights, states = weights[kept], states[kept]
    # The solver's tolerance on the equations would bias a sampler. What these states cannot make
    # up for gets states of its own.
    weights += np.linalg.lstsq(states.T.astype(float), values - weights @ states)[0]
    missing = values - weights @ states
    if (size := np.abs(missing).max()) <= ROUNDING * np.abs(values).max():
        return weights, states
    more_weights, more_states = least_sum(missing / size)
    return np.append(weights, size * more_weights), np.concatenate([states, more_states])
