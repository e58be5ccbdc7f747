"""Whether two-qubit states are stabilizer mixtures, by the facets of their polytope."""

from functools import cache

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from pauliprop_torch.magic.stabilizer_states import clifford_orbit, stabilizer_states
from pauliprop_torch.runtime.arrays import Real

# Qhull takes a minute over the ridges of the two orbits of facets with more vertices than this,
# and they lead to no orbit that the others do not.
_MOST_VERTICES = 24
_CHUNK = 512


@cache
def facet_orbits() -> list[Real]:
    """Rows a with a·r ≤ 1 on the polytope, for Bloch vectors r: 22,320 in eight Clifford orbits.

    A linear program finds a few facets, and crossing ridges from each new orbit finds the rest.
    """
    vertices = stabilizer_states(2)[:, 1:].astype(float)
    objectives = np.random.RandomState(0).normal(size=(10, 15))
    waiting = [
        linprog(c, vertices, np.ones(len(vertices)), bounds=(None, None)).x for c in objectives
    ]
    orbits, seen = [], set[bytes]()
    while waiting:
        normal = waiting.pop()
        scale = next(k for k in range(1, 13) if np.allclose(k * normal, np.round(k * normal)))
        whole = np.round(scale * np.concatenate([[1], normal])).astype(np.int8)
        if whole.tobytes() not in seen:
            orbit = clifford_orbit(whole)
            seen.update(row.tobytes() for row in orbit)
            orbits.append(orbit[:, 1:] / scale)
            if np.isclose(vertices @ normal, 1).sum() <= _MOST_VERTICES:
                waiting += list(_neighbours(whole[1:] / scale, vertices))
    return sorted(orbits, key=len)


def _neighbours(normal: Real, vertices: Real) -> Real:
    """Turn the facet's plane about each of its ridges until it meets another vertex."""
    on = np.isclose(vertices @ normal, 1)
    centre = vertices[on].mean(axis=0)
    frame = np.linalg.svd(vertices[on] - centre)[2][:14]
    planes = ConvexHull((vertices[on] - centre) @ frame.T).equations
    planes = planes[np.unique(planes.round(8), axis=0, return_index=True)[1]]
    ridges = planes[:, :-1] @ frame
    levels = (ridges @ centre - planes[:, -1])[:, None]
    others = vertices[~on].T
    turns = ((ridges @ others - levels) / (1 - normal @ others)).max(axis=1, keepdims=True)
    return (ridges + turns * normal) / (levels + turns)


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
