"""Whether two-qubit states are stabilizer mixtures, by the facets of their polytope."""

from functools import cache

import numpy as np
from scipy.optimize import linprog

from pauliprop_torch.magic.stabilizer_states import clifford_orbit, stabilizer_states
from pauliprop_torch.model.paulis import Real

# A facet is a vertex of the polar polytope. These many random objectives meet all eight Clifford
# orbits of them, 22,320 facets; the tests hold that count.
_OBJECTIVES = 300
_CHUNK = 512


@cache
def facet_orbits() -> list[Real]:
    """Rows a with a·r ≤ 1 on the polytope, for Bloch vectors r; small orbits first."""
    vertices = stabilizer_states(2)[:, 1:]
    generator, orbits, seen = np.random.RandomState(0), [], set[bytes]()
    for objective in generator.normal(size=(_OBJECTIVES, 15)):
        normal = linprog(objective, vertices, np.ones(len(vertices)), bounds=(None, None)).x
        scale = next(k for k in range(1, 13) if np.allclose(k * normal, np.round(k * normal)))
        whole = np.round(scale * np.concatenate([[1], normal])).astype(np.int8)
        if whole.tobytes() not in seen:
            orbit = clifford_orbit(whole)
            seen.update(row.tobytes() for row in orbit)
            orbits.append(orbit[:, 1:] / scale)
    return sorted(orbits, key=len)


def robustness_bounds(values: Real, enough: float) -> tuple[Real, Real]:
    """Bounds on R for rows of Tr(σρ). A row is left alone once its lower bound passes `enough`.

    If the worst facet has a·r = g > 1, then ρ = gσ − (g − 1)I/4 for a mixture σ, so R ≤ 2g − 1.
    And a facet that spans [−μ, 1] on the polytope gives R ≥ 1 + 2(a·r − 1)/(1 + μ).
    """
    lower, upper = np.ones(len(values)), np.ones(len(values))
    for orbit in facet_orbits():
        depth = -(stabilizer_states(2)[:, 1:] @ orbit[0]).min()
        waiting = np.flatnonzero(lower <= enough)
        upper[lower > enough] = np.inf
        for first in range(0, len(waiting), _CHUNK):
            rows = waiting[first : first + _CHUNK]
            excess = (values[rows, 1:] @ orbit.T).max(axis=1) - 1
            lower[rows] = np.maximum(lower[rows], 1 + 2 * excess / (1 + depth))
            upper[rows] = np.maximum(upper[rows], 1 + 2 * excess)
    return lower, upper
